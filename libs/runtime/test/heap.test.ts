import { expect, it } from 'vitest';
import { requireHeapFor } from '../src/heap.js';

const changing = (records: number, value: string) => ({
  nonce: '',
  changes: Array.from({ length: records }, (_, n) => ({ path: `m/${n}`, value })),
  schemas: [],
  effects: [],
  authority: [],
});

it('refuses an event that could be written as a string and never read back', () => {
  // Each character is three bytes, so 1,060 of these are a third of the longest string and more than its bytes.
  const wide = JSON.stringify('語'.repeat(170_000));
  expect(() => requireHeapFor(changing(30, wide))).not.toThrow();
  expect(() => requireHeapFor(changing(1060, wide))).toThrow(
    expect.objectContaining({ code: 'TooLarge', message: expect.stringContaining('read back') }),
  );
});
