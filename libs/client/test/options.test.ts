import { describe, expect, it } from 'vitest';
import { connect, witnessSigner, type Branch } from '#client';
import { open } from '#host';
import { ContinuitySaver, ContinuityStore } from '#langgraph';
import { explainReason } from '#protocol';
import { committed, failure } from '../../../test/support/assertions.js';
import { deployed } from '../../../test/support/deployment.js';
import { verify } from '../../verify/src/public.js';

const ck = deployed(() => ({ front: 'embedded' }));
const POLICY = { rules: [] };
const CHANGE = { operations: [{ op: 'put', path: 'memory/a', value: 1 }] } as const;

/** As plain JavaScript would call it, whether the method throws, rejects or is a generator. */
function refusal(call: () => unknown) {
  return failure((async () => ((await call()) as Partial<AsyncGenerator>).next?.())());
}

describe('an option that a call does not have', () => {
  const calls: Record<string, (branch: Branch, wrong: never) => unknown> = {
    update: (branch, wrong) => branch.update((draft) => draft.put('memory/a', 1), wrong),
    put: (branch, wrong) => branch.put('memory/a', 1, wrong),
    patch: (branch, wrong) => branch.patch('memory/a', [], wrong),
    delete: (branch, wrong) => branch.delete('memory/a', wrong),
    propose: (branch, wrong) => branch.propose(CHANGE, wrong),
    'A change': (branch, wrong) => branch.propose(wrong),
    sign: (branch, wrong) => branch.sign(CHANGE, wrong),
    preview: (branch, wrong) => branch.preview(CHANGE, wrong),
    resubmit: (branch, wrong) => branch.resubmit('id', wrong),
    grant: (branch, wrong) => branch.grant('admin', wrong),
    withdraw: (branch, wrong) => branch.withdraw('admin', wrong),
    setPolicy: (branch, wrong) => branch.setPolicy(POLICY, wrong),
    testPolicy: (branch, wrong) => branch.testPolicy(POLICY, wrong),
    setSchema: (branch, wrong) => branch.setSchema('memory', true, wrong),
    migrate: (branch, wrong) => branch.migrate({ schemas: [] }, wrong),
    restore: (branch, wrong) => branch.restore(wrong),
    previewRestore: (branch, wrong) => branch.previewRestore(wrong),
    undo: (branch, wrong) => branch.undo(wrong),
    merge: (branch, wrong) => branch.merge(wrong),
    reclaim: (branch, wrong) => branch.reclaim(wrong),
    head: (branch, wrong) => branch.head(wrong),
    get: (branch, wrong) => branch.get('memory/a', wrong),
    getAll: (branch, wrong) => branch.getAll('', wrong),
    list: (branch, wrong) => branch.list('', wrong),
    search: (branch, wrong) => branch.search('tea', wrong),
    diff: (branch, wrong) => branch.diff(0, 0, wrong),
    log: (branch, wrong) => branch.log(wrong),
    attempts: (branch, wrong) => branch.attempts(wrong),
    attempt: (branch, wrong) => branch.attempt('id', wrong),
    schemas: (branch, wrong) => branch.schemas(wrong),
    feed: (branch, wrong) => branch.feed(wrong),
    inclusion: ({ audit }, wrong) => audit.inclusion('id', wrong),
    record: ({ audit }, wrong) => audit.record('memory/a', wrong),
    export: ({ audit }, wrong) => audit.export(wrong),
    'handoff.prepare': ({ handoff }, wrong) => handoff.prepare('admin', wrong),
    'handoff.fence': ({ handoff }, wrong) => handoff.fence(wrong),
    'handoff.retarget': ({ handoff }, wrong) => handoff.retarget('admin', wrong),
    'handoff.abort': ({ handoff }, wrong) => handoff.abort(wrong),
    'handoff.run': ({ handoff }, wrong) => handoff.run('admin', wrong),
    'quarantine.list': ({ quarantine }, wrong) => quarantine.list(wrong),
    createBranch: (_, wrong) => ck.admin.createBranch('new/main', wrong),
    branches: (_, wrong) => ck.admin.branches(wrong),
    subjects: (_, wrong) => ck.admin.subjects(wrong),
    replay: (_, wrong) => ck.admin.replay([], wrong),
    'outbox.list': (_, wrong) => ck.admin.outbox.list(wrong),
    'outbox.retry': (_, wrong) => ck.admin.outbox.retry(wrong),
    configure: (_, wrong) => ck.admin.subject('new').configure(wrong),
    revoke: (_, wrong) => ck.admin.subject('new').revoke('nobody', wrong),
    open: (_, wrong) => open({ data: ck.folder.path, ...(wrong as object) }),
    'The option limits': (_, limits) => open({ data: ck.folder.path, limits }),
    connect: (_, wrong) => connect({ data: ck.folder.path, ...(wrong as object) }),
    'The option kafka': (_, kafka) => connect({ data: ck.folder.path, kafka }),
    witnessSigner: (_, wrong) => witnessSigner(wrong),
    verify: (_, wrong) => verify('', ck.admin.trust, wrong),
    ContinuitySaver: (_, wrong) => new ContinuitySaver(ck.admin, wrong),
    ContinuityStore: (_, wrong) => new ContinuityStore(ck.admin, wrong),
  };

  it('is refused by every call, and nothing is recorded', async () => {
    const { branch } = await ck.branch();
    for (const [name, call] of Object.entries(calls)) {
      expect(await refusal(() => call(branch, { prefix: 'memory' } as never))).toMatchObject({
        code: 'InvalidInput',
        message: expect.stringContaining(`${name} does not take "prefix". It takes: `),
      });
    }
    expect(await branch.attempts()).toHaveLength(1);
  });

  it('is answered with the valid names', async () => {
    const { branch } = await ck.branch();
    const { message } = await failure(branch.restore({ to: 0, dryRun: true } as never));
    expect(message).toMatch(/It takes: to, paths, migrator, allow, expect, .*note\.$/);
  });

  it.each([['memory'], [['memory']], [null], [() => undefined]])(
    'is not stood in for by %j',
    async (given) => {
      const { branch } = await ck.branch();
      expect(await failure(branch.withdraw('role:writer', given as never))).toMatchObject({
        code: 'InvalidInput',
        message: expect.stringContaining('withdraw takes an object here, with: path'),
      });
    },
  );
});

it('refuses one item in place of a list', async () => {
  const { branch } = await ck.branch();
  const one = 'memory' as never;
  const calls = {
    paths: () => branch.previewRestore({ to: 0, paths: one }),
    actions: () => branch.grant('admin', { path: '', actions: one }),
    operations: () => branch.propose({ operations: one }),
    creators: () => ck.admin.subject('new').configure({ creators: one }),
    ids: () => ck.admin.outbox.retry({ ids: one }),
    projections: () => ck.admin.replay(one),
  };
  for (const [name, call] of Object.entries(calls))
    expect((await refusal(call)).message).toContain(`Give ${name} as a list`);
});

it('refuses an expiry in seconds, and keeps the grant that works', async () => {
  const { branch, granted } = await ck.branch();
  const tool = await granted('tool', 'memory');
  const expiresAt = Math.floor(Date.now() / 1000) + 3600;
  expect((await failure(branch.grant('tool', { path: 'memory', expiresAt }))).message).toContain(
    'milliseconds',
  );
  committed(await tool.put('memory/a', 1));
});

it('has no explanation for the reason of a Commit', () => {
  expect(() => explainReason(null as never)).toThrow('null is no reason');
});

it('narrows a search and a diff to a path', async () => {
  const { branch } = await ck.branch();
  for (const path of ['memory/a', 'plans/a']) committed(await branch.put(path, 'tea'));
  expect(await branch.search('tea', { path: 'plans' })).toMatchObject([{ path: 'plans/a' }]);
  expect(await branch.diff(0, 2, { path: 'plans' })).toMatchObject([{ path: 'plans/a' }]);
});

it("reports the progress of a subject's revocation", async () => {
  const { subject, granted } = await ck.branch();
  await granted('leaver', 'memory');
  const reports: number[][] = [];
  await ck.admin.subject(subject).revoke('leaver', { onProgress: (...report) => reports.push(report) });
  expect(reports).toEqual([[1, 1]]);
});

it('logs the note of every write', async () => {
  const { branch, name } = await ck.branch();
  const fork = `${name}-fork`;
  committed(await ck.admin.createBranch(fork, { from: name }));
  committed(await ck.admin.branch(fork).put('plans/b', 1));
  const writes: Record<string, (options: { note: string }) => Promise<unknown>> = {
    put: (options) => branch.put('memory/a', 0, options),
    update: (options) => branch.update((draft) => draft.put('memory/a', 2), options),
    propose: (options) => branch.propose({ ...CHANGE, note: 'replaced' }, options),
    sign: async (options) => ck.admin.submit(await branch.sign(CHANGE, options)),
    grant: (options) => branch.grant('role:writer', { path: 'plans', ...options }),
    withdraw: (options) => branch.withdraw('role:writer', { path: 'plans', ...options }),
    setPolicy: (options) => branch.setPolicy(POLICY, options),
    restore: (options) => branch.restore({ to: 1, ...options }),
    undo: (options) => branch.undo({ author: 'admin', since: 0, ...options }),
    merge: (options) => branch.merge({ from: fork, ...options }),
    setSchema: (options) => branch.setSchema('other', { type: 'string' }, options),
    migrate: (options) =>
      branch.migrate({ schemas: [{ component: 'other', to: {} }] }, { allow: true, ...options }),
  };
  for (const [note, write] of Object.entries(writes)) await write({ note });
  const notes = (await branch.log()).flatMap(({ note }) => note ?? []);
  expect(notes.reverse()).toEqual(Object.keys(writes));
});
