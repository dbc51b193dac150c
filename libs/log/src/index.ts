export { appendSize, MAX_APPEND_BYTES } from './arguments.js';
export { causeOf, codeOf, ForeignPositionError, LogSetupError, LogUnavailableError } from './errors.js';
export { eventId, isIntact } from './event-id.js';
export { backupSqlite, openLog } from './open.js';
export type { EventLog, FeedEvent, LogOptions, NewEvent, Position, StoredEvent } from './port.js';
export { holdsEvent, readStream } from './read-stream.js';
export { isPostgresSettingsFault } from './settings-faults.js';
export { createPrivateFile } from './sqlite/files.js';
