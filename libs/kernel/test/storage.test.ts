import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as kernel from '#kernel';
import { canonicalJson, fromUtf8, joinEnvelope, toUtf8, type Json } from '#protocol';
import { EMPTY_STATE } from '#state';
import { auditedWorld, ending, plain, view } from './checks.js';
import { contentOf, GENESIS } from './scenes.js';
import {
  admin,
  alice,
  bob,
  carol,
  patch,
  put,
  rawProposal,
  remove,
  World,
  type TestBranch,
} from './world.js';

const ODD_TEXT = ['x\u0000y', '__proto__', 'constructor', '😀𝒳', 'line\nbreak\r', '\u2028\ufeff\x7f', '"\\'];

const copyOf = (fold: kernel.Branch) => kernel.importBranch(plain([...kernel.exportBranch(fold)]));

async function expectEventsRoundTrip(branch: TestBranch): Promise<void> {
  // The header is parsed again from `protected`, so it is not stored.
  const comparable = (event: kernel.KernelEvent) =>
    canonicalJson({
      ...event,
      envelope: 'envelope' in event && event.envelope ? joinEnvelope(event.envelope) : undefined,
    });
  for (const [revision, event] of branch.events) {
    expect(comparable(await branch.decodeAt(revision))).toBe(comparable(event));
  }
}

/** A branch with an event of every type, and something in every field of its fold. */
function busyBranch(): TestBranch {
  const world = auditedWorld();
  const source = world.create({ name: 'ada/source', genesis: GENESIS });
  source.write(put('memory/a', { text: 'a value that is long enough' }), put('memory/b', 1));
  const branch = world.branch();
  const writer = branch.open(alice);
  const content = contentOf(EMPTY_STATE, source.branch.accepted.state);
  const creation = writer.creation({ source: { branch: 'ada/source', head: source.branch.row.head } });
  writer.commit(creation, { source: content });
  branch.command(admin, { type: 'SetDependency', name: 'propertyIsEnumerable', version: 3, replaces: null });
  writer.commit({
    operations: [remove('memory/b'), writer.effect(), writer.effect()],
    schemas: [{ component: 'memory', schema: { type: 'object' } }],
    requirements: [{ type: 'dependency', name: 'propertyIsEnumerable', version: 3 }],
    note: 'tidy',
  });
  writer.propose({ operations: [put('memory/a', {}), writer.effect('held')] });
  const deferred = writer.propose({ requirements: [{ type: 'evaluator', provider: 'judge' }] });
  writer.propose({ link: { attempt: deferred.id }, epoch: 1 });
  branch.submit(writer.sign(writer.draft(), Uint8Array.of(0xff, 0x0a, 0x00)));
  branch.command(alice, { type: 'Reclaim', scope: writer.scope, proposals: 1, effects: 1 });
  branch.delegate(carol);
  branch.revoke(bob);
  writer.step('Prepare', { target: carol.key });
  branch.allocate(admin).step('Prepare', { target: carol.key });
  branch.retain({ type: 'ScopesClosed', scopes: [] });
  return branch;
}

describe('stored events', () => {
  test('of every type decode to what was decided', async () => {
    const branch = busyBranch();
    expect(new Set(branch.stored.map(({ type }) => type))).toEqual(
      new Set(['Commit', 'Reject', 'Quarantine', 'Defer', 'Lifecycle', 'Maintenance']),
    );
    await expectEventsRoundTrip(branch);
  });

  test.each(ODD_TEXT)('keep %j in a branch, path, key, value, effect and note', async (text) => {
    const writer = auditedWorld().create({ name: `${text}/${text}` });
    const { branch } = writer;
    const value = JSON.parse(`{${JSON.stringify(text)}:[${JSON.stringify(text.repeat(9))}]}`) as Json;
    const paths = [`${text}/${text}`, `${text}/second`];
    writer.commit({
      operations: [...paths.map((path) => put(path, value)), writer.effect('mail', value)],
      note: text,
    });
    expect(ending(writer.propose({ operations: [patch(`${text}/absent`)] }))).toMatch(/^CandidateDerivation/);
    await expectEventsRoundTrip(branch);
    branch.fold = copyOf(await branch.refold());
    for (const path of paths) expect(JSON.stringify(branch.read(path))).toBe(JSON.stringify(value));
  });

  test('keep any values, however the proposal is spaced', async () => {
    const text = fc.string({ unit: 'binary', maxLength: 24 });
    const value = fc.oneof(text, fc.dictionary(text, fc.array(text, { maxLength: 3 }), { maxKeys: 3 }));
    const property = fc.asyncProperty(
      fc.array(value, { maxLength: 12 }),
      fc.boolean(),
      async (values, spaced) => {
        const writer = new World().create();
        const draft = writer.draft({ operations: values.map((each, index) => put(`m/${index % 9}`, each)) });
        const raw = rawProposal(draft, alice);
        const sent = writer.sign(draft, spaced ? JSON.stringify(JSON.parse(raw), null, 1) : raw);
        expect(writer.branch.submit(sent).type).toBe('Commit');
        await expectEventsRoundTrip(writer.branch);
      },
    );
    await fc.assert(property, { seed: 7, numRuns: 20 });
  });

  test('hold a value once, and keep it out of the skeleton', () => {
    const writer = auditedWorld().create();
    const secrets = ['the value of a record', 'the payload of an effect'];
    writer.commit({
      operations: [put('memory/diary', secrets[0]!), writer.effect('mail', secrets[1])],
      note: 'a note',
    });
    const { line, payload } = kernel.splitEvent(writer.branch.stored.at(-1)!.data);
    for (const secret of secrets) expect(fromUtf8(payload).split(secret)).toHaveLength(2);
    for (const secret of [...secrets, 'diary', 'a note']) expect(fromUtf8(line)).not.toContain(secret);
  });

  test('of a newer format are refused', () => {
    const newer = [
      { format: 2 },
      { format: 1, type: 'Erasure' },
      { format: 1, type: 'Commit', receipt: { type: 'CommitReceiptV2' } },
      { format: 1, type: 'Maintenance', record: { fact: { type: 'Erased' } } },
    ];
    for (const skeleton of newer)
      expect(() => kernel.readSkeleton(toUtf8(JSON.stringify(skeleton)))).toThrow(/Upgrade/);
  });
});

describe('a result too large for one event', () => {
  function largeFork(): TestBranch {
    const world = new World();
    const source = world.create({ name: 'ada/source' });
    for (const name of ['a', 'b', 'c', 'd'])
      source.write(put(`memory/${name}`, `${name}${'😀'.repeat(100_000)}`));
    const { row, accepted } = source.branch;
    const forker = world.branch().open(alice);
    const creation = forker.creation({ source: { branch: row.branch, head: row.head } });
    forker.commit(creation, { source: contentOf(EMPTY_STATE, accepted.state) });
    return forker.branch;
  }

  test('is staged in chunks that fit an append and confer nothing', async () => {
    const branch = largeFork();
    expect(branch.stored.slice(2).map(({ type }) => type)).toEqual(['Chunk', 'Chunk', 'Chunk', 'Commit']);
    expect(Math.max(...branch.stored.map(({ data }) => data.length))).toBeLessThan(1024 * 1024);
    expect(view(await branch.refold())).toEqual(view(branch.fold));
    branch.stored.pop();
    const { revision, accepted } = await branch.refold();
    expect([revision, accepted]).toEqual([5, undefined]);
  });

  test('is refused when its chunks are out of order', async () => {
    const branch = largeFork();
    branch.stored.splice(2, 2, branch.stored[3]!, branch.stored[2]!);
    await expect(branch.refold()).rejects.toMatchObject({ code: 'DamagedStore' });
  });
});

describe('a damaged stream stops the fold', () => {
  test.each<[string, (stored: kernel.EncodedEvent[]) => unknown]>([
    ['a lost commit', (stored) => stored.splice(-2, 1)],
    ['a repeated commit', (stored) => stored.push(stored.at(-1)!)],
    [
      'an altered value',
      (stored) => {
        const { type, data } = stored.pop()!;
        stored.push({ type, data: toUtf8(fromUtf8(data).replaceAll('second', 'forged')) });
      },
    ],
  ])('%s', async (_, damage) => {
    const writer = new World().create();
    for (const value of ['first', 'second']) writer.write(put('memory/a', value));
    damage(writer.branch.stored);
    await expect(writer.branch.refold()).rejects.toMatchObject({ code: 'DamagedStore' });
  });
});

describe('a snapshot', () => {
  test('gives the same fold, and the branch goes on from it', () => {
    const branch = busyBranch();
    const copy = copyOf(branch.fold);
    expect(view(copy)).toEqual(view(branch.fold));
    branch.fold = copy;
    expect(branch.allocate(admin).step('Fence').receipt.result).toBe('Applied');
    const target = branch.allocate(carol);
    expect(ending(target.propose(target.activation()))).toBe('Commit');
  });

  test('of a branch before genesis keeps its creation context', () => {
    const creator = auditedWorld().branch().open(admin);
    creator.branch.fold = copyOf(creator.branch.fold);
    expect(ending(creator.propose(creator.creation()))).toBe('Commit');
  });

  test.each([
    ['record', 'long enough', 'long ENOUGH'],
    ['grant', '"effect:mail"', '"effect:*"'],
  ])('with an altered %s is refused', (_, from, to) => {
    const text = JSON.stringify([...kernel.exportBranch(busyBranch().fold)]).replaceAll(from, to);
    expect(() => kernel.importBranch(JSON.parse(text) as unknown[])).toThrow(/do not match its head/);
  });
});
