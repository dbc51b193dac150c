export { ADMIN, DataFolder, readTrustFile } from './data-folder.js';
export { readJsonFile } from './files.js';
export { closeLogins, openLogin, type Login } from './logins.js';
export { distrustKey, rotateKey, trustKey } from './trust-edits.js';
