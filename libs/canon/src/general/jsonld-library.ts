import type { Json } from '#protocol';
import type { ContextModule, ExpansionCall, ExpansionOptions } from './library-types.js';

/** The option under which a run supplies its hook. */
export const AROUND_EXPANSION = Symbol('aroundExpansion');

export type ExpansionHook = (call: ExpansionCall, proceed: () => Promise<Json>) => Promise<Json>;
export type HookedOptions = ExpansionOptions & { readonly [AROUND_EXPANSION]?: ExpansionHook };

export interface JsonLdLibrary {
  readonly contexts: ContextModule;
  readonly expand: (call: ExpansionCall<HookedOptions>) => Promise<Json>;
  readonly resolveIri: (base: string, iri: string) => string;
}

let loading: Promise<JsonLdLibrary> | undefined;

/**
 * Only the algorithms are loaded. The package's entry point would bring an HTTP client, a process-wide
 * context cache, and a copy of the input that loses `__proto__` members.
 */
async function load(): Promise<JsonLdLibrary> {
  const { default: expansion } = await import('jsonld/lib/expand.js');
  const { default: contexts } = await import('jsonld/lib/context.js');
  const { default: urls } = await import('jsonld/lib/url.js');
  // Expansion has no hook, but recurses through this export. Callers without the option see no change.
  const stock = expansion.expand;
  expansion.expand = (call: ExpansionCall<HookedOptions>) => {
    const hook = call.options[AROUND_EXPANSION];
    return hook ? hook(call, () => stock(call)) : stock(call);
  };
  return { contexts, expand: expansion.expand, resolveIri: urls.prependBase };
}

export function loadJsonLd(): Promise<JsonLdLibrary> {
  return (loading ??= load());
}
