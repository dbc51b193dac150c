import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { diffLines, foldUnchanged, type Line } from '../src/parts/line-diff.js';

const side = (lines: Line[], without: string) =>
  lines.filter(({ sign }) => sign !== without).map(({ text }) => text);
const numbered = (length: number, word = 'line') => Array.from({ length }, (_, index) => `${word} ${index}`);

describe('the line diff', () => {
  it('holds both sides whole, and folds away no changed line', () => {
    const text = fc.array(fc.constantFrom('a', 'b', 'c d', 'c 😀', ''), { maxLength: 30 });
    fc.assert(
      fc.property(text, text, (before, after) => {
        const lines = diffLines(before, after);
        expect([side(lines, '+'), side(lines, '-')]).toEqual([before, after]);
        const folded = foldUnchanged(lines);
        expect(
          side(
            folded.filter((line) => typeof line !== 'number'),
            ' ',
          ),
        ).toEqual(side(lines, ' '));
        expect(folded.reduce((sum: number, line) => sum + (typeof line === 'number' ? line : 1), 0)).toBe(
          lines.length,
        );
      }),
    );
  });

  it('keeps what lies between two changes, and marks whole words', () => {
    expect(diffLines(['in Porto now', 'same', 'gone'], ['in Portugal now', 'same'])).toEqual([
      { sign: '-', text: 'in Porto now', changed: [3, 8] },
      { sign: '+', text: 'in Portugal now', changed: [3, 11] },
      { sign: ' ', text: 'same' },
      { sign: '-', text: 'gone' },
    ]);
  });

  it('shows a very large rewrite as replaced', () => {
    const [before, after] = [numbered(50_000), numbered(50_000, 'other')];
    const lines = diffLines(before, after);
    expect([side(lines, '+'), side(lines, '-')]).toEqual([before, after]);
  });
});
