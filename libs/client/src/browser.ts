// The part of the SDK that needs nothing of Node's. The web console is built on it.
export type { Branch } from './branch.js';
export { Client } from './client.js';
export { httpTransport } from './http.js';
