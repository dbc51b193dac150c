import { beforeEach, expect, it } from 'vitest';
import { LIMITS } from '#protocol';
import { DEFAULT_RUNTIME_LIMITS } from '#runtime';
import { committed, failure } from '../support/assertions.js';
import { withFields } from '../support/raw-requests.js';
import { cappedServer, HEAP_MIB, MIB } from './capped-server.js';
import { fill, inflating, TOO_LARGE } from './records.js';

const server = cappedServer();
const TEXT = 'v'.repeat(400_000);
/** How many inflated records fit a change set. */
const FITTING = Math.floor(
  LIMITS.changeSetBytes / (LIMITS.changeBytes + 'm/999{"text":""}'.length + TEXT.length),
);

// The branches in use must fit in memory, so each test starts with none.
async function restart() {
  await server.process.kill();
  await server.start();
}
beforeEach(restart);

/** The read models take the commit in, and a new process folds it. */
async function expectReadable(name: string, kind: string, path: string, value: unknown) {
  expect(await server.ck.branch(name).log({ limit: 1 })).toMatchObject([{ kind }]);
  await restart();
  expect(await server.ck.branch(name).get(path)).toEqual(value);
}

it('a migration at the limit commits', async () => {
  const { branch } = server;
  await fill(branch, 'm', FITTING);
  committed(await branch.migrate(inflating('m', TEXT), { allow: true }));
  await expectReadable(branch.name, 'Migration', 'm/0', { text: TEXT });
});

it.each([
  ['wide', `€${TEXT.slice(3)}`],
  ['escaped', '"'.repeat(TEXT.length / 2)],
])('a migration at the limit whose %s text the heap cannot hold is refused at once', async (_, text) => {
  const { branch } = server;
  await fill(branch, 'm', FITTING);
  const error = await failure(branch.migrate(inflating('m', text), { allow: true }));
  expect(error).toMatchObject({ code: 'TooLarge', message: expect.stringContaining('needs a heap') });
  committed(await branch.put('m/0', 1));
});

it('a fork, merge or restoration one record past the limit is rejected', async () => {
  const { branch, ck } = server;
  committed(await ck.createBranch('s/early', { from: branch.name }));
  await fill(branch, 'm', FITTING + 1, { text: TEXT });
  const rejected = { disposition: 'Reject', detail: TOO_LARGE };
  expect(await ck.createBranch('s/late', { from: branch.name })).toMatchObject(rejected);
  expect(await branch.restore({ to: 0 })).toMatchObject(rejected);
  const target = ck.branch('s/early');
  expect(await failure(target.merge({ from: branch.name }))).toMatchObject({
    code: 'TooLarge',
    message: TOO_LARGE,
  });
  // The SDK stops at the plan, so the merge itself is signed here.
  const at = async (seq?: number) => ({ branch: branch.name, head: await branch.head({ at: seq }) });
  const reference = { source: await at(), base: await at(0) };
  const merge = withFields(await target.sign({}), { reference }, server.admin);
  expect((await server.propose(merge)).body).toMatchObject(rejected);
});

it('100,000 records of 1 KiB fork', async () => {
  const value = { text: 'v'.repeat(1024 - '{"text":""}'.length) };
  await fill(server.branch, 'memory/notes', 100_000, value);
  committed(await server.ck.createBranch('s/fork', { from: server.branch.name }));
  await expectReadable('s/fork', 'BranchCreate', 'memory/notes/99999', value);
});

it('idle branches that are larger than the heap together stay within the cache', async () => {
  const first = server.branch;
  const records = 20;
  for (let bytes = 0; bytes < 1.1 * HEAP_MIB * MIB; bytes += records * TEXT.length) {
    await fill(server.branch, 'm', records);
    committed(await server.branch.migrate(inflating('m', TEXT), { allow: true }));
    server.branch = await server.newBranch();
  }
  expect(await server.gauge('ck_cache_bytes')).toBeLessThanOrEqual(DEFAULT_RUNTIME_LIMITS.cacheBytes);
  expect(await first.get('m/0')).toEqual({ text: TEXT });
});
