import { describe } from 'vitest';
import { everySuite } from './suites/index.js';
import { deployed } from './support/deployment.js';

describe('embedded on SQLite', () => everySuite(deployed(() => ({ front: 'embedded' }))));
