/** Beyond this many pairs of lines, the middle is shown as replaced whole. */
const MOST_CELLS = 1_000_000;
const CONTEXT = 3;

export interface Line {
  readonly sign: ' ' | '-' | '+';
  readonly text: string;
  /** The part that differs from the one line that it replaces. */
  readonly changed?: readonly [start: number, end: number];
}

/** How many items two sequences share at their start, and how many more at their end. */
function sharedEnds(a: ArrayLike<string>, b: ArrayLike<string>): [head: number, tail: number] {
  const most = Math.min(a.length, b.length);
  let [head, tail] = [0, 0];
  while (head < most && a[head] === b[head]) head++;
  while (head + tail < most && a[a.length - 1 - tail] === b[b.length - 1 - tail]) tail++;
  return [head, tail];
}

const signed = (sign: Line['sign'], texts: readonly string[]): Line[] =>
  texts.map((text) => ({ sign, text }));

/** By the longest common subsequence. */
function align(a: readonly string[], b: readonly string[]): Line[] {
  if (a.length * b.length > MOST_CELLS) return [...signed('-', a), ...signed('+', b)];
  const width = b.length + 1;
  const table = new Uint32Array((a.length + 1) * width);
  const common = (i: number, j: number): number => table[i * width + j] ?? 0;
  for (let i = a.length - 1; i >= 0; i--)
    for (let j = b.length - 1; j >= 0; j--)
      table[i * width + j] =
        a[i] === b[j] ? common(i + 1, j + 1) + 1 : Math.max(common(i + 1, j), common(i, j + 1));
  const lines: Line[] = [];
  for (let i = 0, j = 0; i < a.length || j < b.length;) {
    const removed = j === b.length || (i < a.length && common(i + 1, j) >= common(i, j + 1));
    const sign = a[i] === b[j] ? ' ' : removed ? '-' : '+';
    lines.push({ sign, text: (sign === '+' ? b[j] : a[i]) ?? '' });
    if (sign !== '+') i++;
    if (sign !== '-') j++;
  }
  return lines;
}

const words = (text: string): string[] => text.match(/[\p{L}\p{M}\p{N}]+|./gsu) ?? [];

function marked(line: Line, other: Line): Line {
  const own = words(line.text);
  const [head, tail] = sharedEnds(own, words(other.text));
  return {
    ...line,
    changed: [own.slice(0, head).join('').length, own.slice(0, own.length - tail).join('').length],
  };
}

/** Where as many lines come as go, each is compared with its counterpart. */
function markWords(lines: Line[]): Line[] {
  const signs = lines.map(({ sign }) => sign).join('');
  for (const { index, 1: removed = '', 2: added = '' } of signs.matchAll(/(-+)(\+*)/g)) {
    if (removed.length !== added.length) continue;
    for (let at = index; at < index + removed.length; at++) {
      const [before, after] = [lines[at], lines[at + removed.length]];
      if (before && after)
        [lines[at], lines[at + removed.length]] = [marked(before, after), marked(after, before)];
    }
  }
  return lines;
}

export function diffLines(before: readonly string[], after: readonly string[]): Line[] {
  const [head, tail] = sharedEnds(before, after);
  const middle = align(before.slice(head, before.length - tail), after.slice(head, after.length - tail));
  return [
    ...signed(' ', before.slice(0, head)),
    ...markWords(middle),
    ...signed(' ', before.slice(before.length - tail)),
  ];
}

/** Each run of unchanged lines far from any change becomes its length. */
export function foldUnchanged(lines: readonly Line[]): (Line | number)[] {
  const folded: (Line | number)[] = [];
  for (const [index, line] of lines.entries()) {
    const near = lines
      .slice(Math.max(0, index - CONTEXT), index + CONTEXT + 1)
      .some(({ sign }) => sign !== ' ');
    const last = folded.at(-1);
    if (near) folded.push(line);
    else if (typeof last === 'number') folded[folded.length - 1] = last + 1;
    else folded.push(1);
  }
  return folded;
}
