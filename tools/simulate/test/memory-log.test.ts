import { describe } from 'vitest';
import { logContract } from '../../../libs/log/test/contract.js';
import { MemoryStore } from '../src/doubles/memory-log.js';

const store = new MemoryStore();

describe('the log contract on the in-memory double', () =>
  logContract(
    () => 'memory',
    async () => store.connect(),
  ));
