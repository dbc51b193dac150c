import { randomUUID } from 'node:crypto';
import { deltaChannelHistoryTests, validate } from '@langchain/langgraph-checkpoint-validation';
import * as vitest from 'vitest';
import { ContinuitySaver } from '#langgraph';
import { embedded } from './support.js';

// LangGraph's suite expects vitest's globals, which the rest of the project does without.
const GLOBALS = ['describe', 'it', 'expect', 'beforeAll', 'afterAll', 'beforeEach', 'afterEach'] as const;
for (const name of GLOBALS) vitest.vi.stubGlobal(name, vitest[name]);
vitest.afterAll(() => void vitest.vi.unstubAllGlobals());

const { ck } = await embedded();
const initializer = {
  checkpointerName: 'ContinuitySaver',
  createCheckpointer: () => new ContinuitySaver(ck, { subject: randomUUID() }),
};

validate(initializer);
deltaChannelHistoryTests(initializer);
