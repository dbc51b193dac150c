export { ADMIN, DataFolder, readTrustFile } from './data-folder.js';
export { publishJson, readJsonFile } from './files.js';
export { readKeyFile } from './key-file.js';
export { distrustKey, rotateKey, trustKey } from './rotation.js';
