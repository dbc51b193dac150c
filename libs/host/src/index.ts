export { dispatch, dispatchStream } from './api/dispatch.js';
export type { Call } from './api/handler.js';
export { clientOn, open, type OpenOptions } from './embedded.js';
export { defaultLogUrl, Host, type HostOptions } from './host.js';
export { loadSettings, SERVER_ROLES, type ServerRole, type Settings } from './settings.js';
