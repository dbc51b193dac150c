import fc from 'fast-check';
import { afterAll } from 'vitest';
import { cleanUp } from './cleanup.js';

// A property test gets the same inputs in every run, unless `CK_TEST_FUZZ_SEED` moves it to others.
fc.configureGlobal({ seed: Number(process.env.CK_TEST_FUZZ_SEED ?? 1) });

afterAll(cleanUp);
