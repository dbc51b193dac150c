export * from './branches.js';
export * from './history.js';
export * from './plans.js';
export * from './records.js';
export * from './route.js';
export * from './routes.js';
export * from './writes.js';
