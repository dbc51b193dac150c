export { ADMIN, DataFolder, readTrustFile } from './data-folder.js';
export { publishJson, readJsonFile } from './files.js';
export { readKeyFile } from './key-file.js';
export { closeLogins, openLogin, type Login } from './logins.js';
export { distrustKey, rotateKey, trustKey } from './rotation.js';
