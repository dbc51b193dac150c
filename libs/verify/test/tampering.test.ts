import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { verify } from '#verify';
import { TRUST } from '../../kernel/test/keys.js';
import { exported, shortHistory, statuses, textOf, type Lines } from './support.js';

const { lines, first } = shortHistory();
const text = textOf(lines);
const check = (changed: Lines) => verify(textOf(changed), TRUST);
const withoutContent = [
  { ...lines[0], content: false, restorations: [] },
  ...lines.slice(1).map(({ payload, ...event }) => event),
];

type Path = (string | number)[];

function pathsIn(value: unknown, path: Path = []): Path[] {
  if (typeof value !== 'object' || value === null) return [path];
  const members = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  return [path, ...members.flatMap(([key, member]) => pathsIn(member, [...path, key]))];
}

/** Another value of the same shape where there is one, since a schema would catch the rest. */
function altered(value: unknown, pick: number): unknown {
  if (typeof value === 'number') return value + 1;
  if (typeof value === 'boolean') return !value;
  if (Array.isArray(value)) return [...value, value[0] ?? 0];
  if (typeof value !== 'string') return value === null ? 0 : { ...(value as object), extra: 0 };
  const at = pick % Math.max(1, value.length);
  return value.slice(0, at) + (value[at] === '1' ? '2' : '1') + value.slice(at + 1);
}

function edited(original: Lines, path: Path, remove: boolean, pick: number): Lines {
  const copy = structuredClone(original);
  const parent = path.slice(0, -1).reduce((value, key) => value[key as number], copy);
  const key = path.at(-1) as number;
  if (!remove) parent[key] = altered(parent[key], pick);
  else if (Array.isArray(parent)) parent.splice(key, 1);
  else delete parent[key];
  return copy;
}

describe('an export that was tampered with', () => {
  it('verifies before any change', async () => {
    expect(statuses(await check(lines))).toBe('established established established established');
    expect(await check(withoutContent)).toMatchObject({
      ok: true,
      levels: { replay: false, inclusion: true },
    });
  });

  it.each([
    ['with', lines],
    ['without', withoutContent],
  ])(
    'fails when any one field is changed or removed, %s content, and names its line',
    async (_, original) => {
      // A flat choice would nearly always land inside a receipt, so the few fields around it are all tried.
      const paths = pathsIn(original).filter((path) => path.length > 1);
      const outer = paths.filter((path) => path[1] !== 'skeleton' && [0, 1, 4].includes(path[0] as number));
      const examples = outer.flatMap((path) =>
        [true, false].map((remove) => [path, remove, 3] as [Path, boolean, number]),
      );
      const property = fc.asyncProperty(
        fc.constantFrom(...paths),
        fc.boolean(),
        fc.nat(),
        async (path, remove, pick) => {
          const { ok, problem } = await check(edited(original, path, remove, pick));
          expect(ok).toBe(false);
          if (path[0] !== 0) expect(problem?.line).toBe((path[0] as number) + 1);
        },
      );
      await fc.assert(property, { seed: 5, numRuns: examples.length + 150, examples });
    },
  );

  it('fails when any one byte is changed', async () => {
    const bytes = Buffer.from(text);
    const places = fc.oneof(fc.nat(text.indexOf('\n')), fc.noBias(fc.nat(bytes.length - 1)));
    const property = fc.asyncProperty(places, fc.nat(7), async (at, bit) => {
      const changed = Buffer.from(bytes);
      changed[at]! ^= 1 << bit;
      // One kind of white space for another at the end of the file has no meaning.
      fc.pre(changed.toString().trimEnd() !== text.trimEnd());
      expect((await verify(changed, TRUST)).ok).toBe(false);
    });
    await fc.assert(property, { seed: 6, numRuns: 200 });
  });

  const other = shortHistory();
  other.writer.write();
  const renumbered = (all: Lines) => all.map((line, at) => (at ? { ...line, revision: at - 1 } : line));
  const swapped = lines.with(5, lines[6]).with(6, lines[5]);
  const foreign = exported(other.branch).at(-1);

  it.each([
    ['cut after a line', lines.slice(0, -2), lines.length - 1, 'cut short'],
    ['cut after its header', lines.slice(0, 1), 2, 'cut short'],
    ['missing its first event', lines.toSpliced(1, 1), 2, 'Event 0 is due'],
    ['missing an event', lines.toSpliced(5, 1), 6, 'Event 4 is due'],
    ['missing an event, and renumbered', renumbered(lines.toSpliced(5, 1)), 6, 'does not hold'],
    ['reordered', swapped, 6, 'Event 4 is due'],
    ['reordered, and renumbered', renumbered(swapped), 6, 'does not hold'],
    ['with an event repeated', [...lines, lines.at(-1)], lines.length + 1, 'past its end'],
    [
      'spliced with a signed event',
      lines.with(5, { ...foreign, revision: 4, proof: lines[5].proof }),
      6,
      'does not hold',
    ],
  ])('names the first bad place when it is %s', async (_, changed, line, reason) => {
    const report = await check(changed);
    expect(report.problem).toMatchObject({
      level: 'inclusion',
      line,
      reason: expect.stringContaining(reason),
    });
    expect(statuses(report)).toBe('established established unavailable failed');
  });

  it('fails Structural when a line is cut, or repeats a name', async () => {
    const cut = await verify(text.slice(0, -50), TRUST);
    expect(cut.problem).toMatchObject({ level: 'structural', line: lines.length });
    expect(statuses(cut)).toBe('failed unavailable unavailable unavailable');
    const twice = await verify(text.replace('{"revision":2,', '{"revision":7,"revision":2,'), TRUST);
    expect(twice.problem).toMatchObject({ line: 4, reason: expect.stringContaining('"revision"') });
  });

  it.each(['', '\n', '[]', '{"a":1}', 'text', '{"format":"ck-export/2"}', '['.repeat(100_000)])(
    'reports a file that is no export (%#)',
    async (given) =>
      expect(statuses(await verify(given, TRUST))).toBe('failed unavailable unavailable unavailable'),
  );

  it('fails an outcome that differs from its receipt', async () => {
    const changed = { ...first, head: { ...first.head, seq: 9 } };
    expect((await verify(JSON.stringify(first, null, 2), TRUST)).ok).toBe(true);
    expect((await verify(JSON.stringify(changed), TRUST)).problem?.reason).toContain('differs');
  });
});
