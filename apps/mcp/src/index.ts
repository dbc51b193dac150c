// The CLI loads this for `ck import` too, so the server and the MCP SDK are loaded only on demand.
export { entityRecord, GRAPH_PREFIX, observationRecord, relationRecord, type GraphRecord } from './layout.js';

export const loadServer = (): Promise<typeof import('./server.js')> => import('./server.js');
