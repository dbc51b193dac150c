export { dispatch, dispatchStream } from './api/dispatch.js';
export { backUp } from './audit/backup.js';
export { fsck, type Fault, type FsckReport } from './audit/fsck.js';
export { clientOn, open } from './embedded.js';
export { Host, type HostOptions } from './host.js';
export { loadSettings, type ServerRole, type Settings } from './settings.js';
export { unknownVariables } from './unknown-variables.js';
