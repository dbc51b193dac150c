export { openReadModels, type ReadModels } from './read-models.js';
export { systemTiming, type Timing } from './timing.js';
