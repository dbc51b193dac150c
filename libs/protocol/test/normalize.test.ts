import { expect, it } from 'vitest';
import { normalized } from '#protocol';

const [ABOVE, BELOW] = ['\u0301', '\u0316'];

it('is NFKC for any text that people write', () => {
  const text = `ｶﾞ ﬁ e${ABOVE} x${(ABOVE + BELOW).repeat(15)}`;
  expect(normalized(text)).toBe(text.normalize('NFKC'));
});

it.each([BELOW, '\uff9e'])('sorts no more than thirty marks together: %j', (mark) => {
  const runs = normalized(`x${(ABOVE + mark).repeat(40)}`)
    .slice(1)
    .split('\u034f');
  expect(runs.map(({ length }) => length)).toEqual([30, 30, 20]);
  expect(runs[0]).toBe(mark.normalize('NFKC').repeat(15) + ABOVE.repeat(15));
});
