import { join } from 'node:path';
import { describe } from 'vitest';
import { scratch } from '../../../test/support/scratch.js';
import { logContract } from './contract.js';

describe('the log contract on SQLite', () => logContract(() => `sqlite:${join(scratch(), 'log.db')}`));
