export * from './public.js';
export { Client } from './client.js';
export { folderIdentity } from './folder-identity.js';
export { accessToken, httpTransport } from './http.js';
export { seenFolder } from './seen-files.js';
export type { Identity, Transport } from './transport.js';
