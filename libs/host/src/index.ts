export { dispatch, dispatchStream } from './api/dispatch.js';
export type { Call } from './api/handler.js';
export { backUp } from './audit/backup.js';
export { fsck, type Fault, type FsckReport } from './audit/fsck.js';
export { clientOn, open, type OpenOptions } from './embedded.js';
export { defaultLogUrl, Host, type HostOptions } from './host.js';
export { loadSettings, SERVER_ROLES, type ServerRole, type Settings } from './settings.js';
