declare module 'jsonld/lib/expand.js' {
  const api: {
    expand: (call: import('./library-types.js').ExpansionCall) => Promise<import('#protocol').Json>;
  };
  export default api;
}

declare module 'jsonld/lib/context.js' {
  const api: import('./library-types.js').ContextModule;
  export default api;
}

declare module 'jsonld/lib/url.js' {
  const api: { prependBase: (base: string, iri: string) => string };
  export default api;
}

declare module 'rdf-canonize/lib/RDFC10Sync.js' {
  const RDFC10Sync: new (
    options: import('./library-types.js').RdfcOptions,
  ) => import('./library-types.js').Rdfc;
  export default RDFC10Sync;
}
