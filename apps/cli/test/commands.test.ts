import { beforeAll, describe, expect, it } from 'vitest';
import { file, user } from '../../../test/support/cli.js';
import { serve } from '../../../test/support/processes.js';
import { scratch } from '../../../test/support/scratch.js';

const HOLD = {
  rules: [{ name: 'hold', when: "changes.exists(c, c.path.under('profile'))", decision: 'Quarantine' }],
};

describe.each(['embedded', 'over HTTP'])('commands, %s', (front) => {
  const data = scratch();
  const keys: Record<string, string> = {};
  let { ck, ok } = user(data);
  let subjects = 0;

  beforeAll(async () => {
    for (const name of ['agent', 'tool', 'heir', 'spy']) keys[name] = (await ok('key', 'new', name)).key;
    if (front !== 'embedded') ({ ck, ok } = user(data, (await serve(data)).url));
  });

  async function newBranch() {
    const name = `s${subjects++}/main`;
    await ok('branch', 'create', name, '--writer', 'agent');
    return name;
  }

  it('writes, reads, compares and searches', async () => {
    const b = await newBranch();
    const first = await ok('put', b, 'memory/city', '"Lisbon"', '--note', 'moved', '--as', 'agent');
    expect(first).toMatchObject({ disposition: 'Commit', reason: null, head: { seq: 1 } });
    await ok('propose', b, file({ operations: [{ op: 'put', path: ['memory', 'a/b'], value: 'red tram' }] }));
    await ok('delete', b, 'memory/city');
    expect(await ok('get', b)).toEqual({ 'memory/a%2Fb': 'red tram' });
    expect(await ok('get', b, '--path', 'memory/city', '--at', '2')).toEqual({ 'memory/city': 'Lisbon' });
    expect((await ck('get', b, 'memory/city', '--json')).json.error.code).toBe('NotFound');
    expect((await ck('get', b, 'memory')).stderr).toContain('--path memory');
    expect((await ck('diff', b, '2', '3')).stdout).toBe('- memory/city\n    - "Lisbon"\n');
    expect(await ok('search', b, 'tram', 'red')).toEqual([{ path: 'memory/a%2Fb', value: 'red tram' }]);
    expect(await ok('outcome', b, first.id)).toEqual(first);
    expect((await ck('log', b)).stdout).toMatch(/by agent\n {2}note: moved[^]*unbroken: 4 commits/);
    expect(await ok('log', b, '--author', 'agent')).toMatchObject({
      lineage: 'partial',
      commits: [{ id: first.id }],
    });
    expect((await ok('log', b, '--path', 'memory/city')).commits).toHaveLength(2);
    expect(await ok('branch', 'list', b.split('/')[0]!)).toMatchObject([{ branch: b, writer: keys.agent }]);
  });

  it('explains a lost race, and exits 3', async () => {
    const b = await newBranch();
    const { head } = await ok('branch', 'show', b);
    await ok('put', b, 'memory/n', '1', '--expect', head.digest);
    const { code, stdout } = await ck('put', b, 'memory/n', '2', '--expect', head.digest);
    expect(code).toBe(3);
    expect(stdout).toContain(
      'Someone else changed the branch after you read it. (StaleHead at ExpectedHead)',
    );
    const [{ id }] = await ok('attempts', b, '--disposition', 'Reject', '--principal', 'admin');
    expect(await ok('attempts', b, '--principal', 'agent')).toEqual([]);
    expect((await ck('outcome', b, id)).code).toBe(3);
  });

  it('signs now and submits later, once', async () => {
    const b = await newBranch();
    const signed = file((await ck('put', b, 'memory/n', '1', '--sign-only')).stdout);
    const rival = await ok('delete', b, 'memory/n', '--sign-only');
    expect(await ok('get', b)).toEqual({});
    expect(await ok('submit', signed)).toEqual(await ok('submit', signed));
    expect((await ck('submit', file(rival), '--json')).json).toMatchObject({
      id: rival.id,
      reason: 'StaleHead',
    });
  });

  it('defers without evidence, exits 5, and resubmits under a new id', async () => {
    const b = await newBranch();
    const deferred = await ck('put', b, 'memory/n', '1', '--evidence', 'judge', '--json');
    const again = await ck('resubmit', b, deferred.json.id, '--json');
    expect([deferred.code, again.code, again.json.reason]).toEqual([5, 5, 'EvidenceUnavailable']);
    expect(again.json.id).not.toBe(deferred.json.id);
  });

  it('pins dependencies', async () => {
    const b = await newBranch();
    await ok('dependency', 'set', b, 'prompt', '2');
    expect(await ok('dependency', 'list', b)).toEqual([{ name: 'prompt', version: 2 }]);
    const pinned = (version: number) =>
      file({ requirements: [{ type: 'dependency', name: 'prompt', version }] });
    expect((await ck('propose', b, pinned(1))).code).toBe(3);
    expect((await ck('propose', b, pinned(2))).code).toBe(0);
  });

  it('grants, withdraws and revokes', async () => {
    const b = await newBranch();
    const put = async (path: string) => (await ck('put', b, path, '1', '--as', 'tool')).code;
    await ok('grant', b, 'tool', '--path', 't/red', '--expires', '2090-01-31');
    await ok('grant', b, 'tool', '--path', 't/blue', '--action', 'read,write', 'schema');
    expect((await ck('grants', b)).stdout).toMatch(/tool: .* on t\/red until 2090-01-31T00:00:00Z/);
    expect([await put('t/red/a'), await put('t/red2'), await put('t/blue')]).toEqual([0, 3, 0]);
    await ok('withdraw', b, 'tool', '--path', 't/blue');
    expect([await put('t/red/a'), await put('t/blue')]).toEqual([0, 3]);
    expect((await ck('log', b)).stdout).toMatch(
      /by admin\n {2}withdrew a grant\n[^]*by admin\n {2}made a grant\n/,
    );
    await ok('revoke', b, 'tool');
    expect([await put('t/red/a'), (await ck('get', b, '--as', 'tool')).code]).toEqual([1, 1]);
  });

  it('says when a withdrawal or a restoration leaves things as they were', async () => {
    const b = await newBranch();
    await ok('grant', b, 'tool', '--path', 'memory');
    await ok('put', b, 'memory/a', '1');
    const withdrawn = async (path: string) => (await ck('withdraw', b, 'tool', '--path', path)).stdout;
    expect(await withdrawn('memory/secret')).toMatch(/wider grant still covers it:\n +tool: .* on memory\n/);
    expect(await withdrawn('memory')).not.toContain('wider');
    const lapsed = { principal: keys.tool, actions: ['read'], prefix: 'memory', expiresAt: 1 };
    await ok('propose', b, file({ authority: [{ op: 'grant', grant: lapsed }] }));
    expect(await withdrawn('memory/secret')).toMatch(/^tool now has no grant.*\nCommit/);
    const restored = async (path: string) => (await ck('restore', b, '--to', '0', '--path', path)).stdout;
    expect(await restored('memroy')).toContain('Nothing changed');
    expect(await restored('memory')).toContain('Restored memory');
  });

  it('shows all that a dry run would do', async () => {
    const b = await newBranch();
    const change = file({
      operations: [{ op: 'effect', connector: 'email', payload: { to: 'ada' } }],
      schemas: [{ component: 'profile', schema: { type: 'object' } }],
      authority: [{ op: 'policy', policy: { rules: [] } }],
    });
    expect((await ck('propose', b, change, '--dry-run')).stdout).toMatch(
      /^schema of profile {"type":"object"}\npolicy {"rules":\[\]}\neffect email {"to":"ada"}\nDry run/,
    );
  });

  it("passes over an admin's handoff and policy in trying a policy, as the kernel would", async () => {
    const b = await newBranch();
    await ok('put', b, 'memory/a', '1');
    await ok('policy', 'set', b, file({ rules: [] }));
    await ok('handoff', 'run', b, '--to', 'heir');
    const { commits } = await ok('policy', 'test', b, file({ rules: [], default: 'Reject' }));
    expect(commits).toMatchObject([{ decision: 'Proceed' }, { decision: 'Proceed' }, { decision: 'Reject' }]);
    expect((await ck('policy', 'set', b, file(HOLD.rules[0]))).stderr).toContain('{"rules": [RULE]}');
  });

  it('lets a key create branches, and revokes it on a subject and everywhere', async () => {
    const b = await newBranch();
    await ok('grant', b, 'spy', '--path', 'memory');
    expect((await ck('branch', 'create', 'own/a', '--as', 'spy')).code).toBe(1);
    await ok('subject', 'allow', 'own', 'spy');
    const { genesis } = await ok('subject', 'show', 'own');
    await ok('subject', 'set', 'own', file({ genesis: { ...genesis, policy: HOLD } }));
    await ok('branch', 'create', 'own/a', '--as', 'spy');
    expect(await ok('policy', 'show', 'own/a')).toEqual(HOLD);
    expect((await ck('revoke', '--everywhere', 'spy', '--as', 'heir')).code).toBe(1);
    expect(await ok('revoke', 'own', 'spy')).toMatchObject({ complete: true, branches: ['own/a'] });
    expect(await ok('get', b, '--as', 'spy')).toEqual({});
    await ok('subject', 'allow', 'empty', 'spy');
    expect(await ok('subject', 'list')).toContainEqual({ subject: 'empty' });
    expect((await ok('revoke', '--everywhere', 'spy')).branches).toContain(b);
    expect((await ck('get', b, '--as', 'spy')).code).toBe(1);
    expect((await ck('branch', 'create', 'empty/a', '--as', 'spy', '--json')).json.error.code).toBe(
      'Forbidden',
    );
  });

  it('tries a policy, holds changes with exit 4, and reviews them', async () => {
    const b = await newBranch();
    const change = file({ operations: [{ op: 'put', path: 'profile/age', value: 2 }], note: 'older' });
    await ok('put', b, 'profile/age', '1');
    expect((await ok('policy', 'test', b, file(HOLD))).commits[0]).toMatchObject({ decision: 'Quarantine' });
    expect((await ck('policy', 'test', b, file(HOLD), '--change', change)).code).toBe(4);
    expect((await ck('policy', 'test', b, change)).code).toBe(0);
    await ok('policy', 'set', b, file(HOLD));
    expect((await ck('propose', b, change, '--dry-run')).code).toBe(4);
    expect((await ck('propose', b, change, '--as', 'agent')).code).toBe(4);
    expect((await ck('delete', b, 'profile/age', '--as', 'agent')).code).toBe(4);
    const [edit, removal] = await ok('quarantine', 'list', b, '--author', 'agent');
    expect((await ck('quarantine', 'show', b, edit.id)).stdout).toContain('~ profile/age\n    - 1\n    + 2');
    await ok('quarantine', 'dismiss', b, removal.id);
    const { head } = await ok('quarantine', 'approve', b, edit.id);
    const shown = async (id: string) => (await ck('quarantine', 'show', b, id)).stdout;
    expect(await shown(edit.id)).toMatch(new RegExp(`Approved by admin at .*, as seq ${head.seq}\\.`));
    expect(await shown(removal.id)).toContain('Dismissed by admin at ');
    expect([await ok('get', b, 'profile/age'), await ok('quarantine', 'list', b)]).toEqual([2, []]);
  });

  it('hands a branch over, step by step and at once', async () => {
    const b = await newBranch();
    const step = async (...args: string[]) => (await ok('handoff', args[0]!, b, ...args.slice(1))).result;
    await ok('grant', b, 'tool', '--path', 'memory');
    const early = await ck('handoff', 'fence', b, '--json');
    expect([early.code, early.json.result]).toEqual([3, 'InvalidState']);
    await step('prepare', '--to', 'tool');
    await step('abort');
    await step('prepare', '--to', 'tool');
    await step('fence');
    await step('retarget', '--to', 'heir');
    expect((await ck('branch', 'show', b)).stdout).toMatch(/Frozen[^]*to heir/);
    await step('activate', '--as', 'heir');
    expect((await ck('put', b, 'memory/n', '1', '--as', 'tool')).code).not.toBe(0);
    await ok('delegate', b, 'tool');
    await ok('put', b, 'memory/n', '1', '--as', 'tool');
    expect(await ok('handoff', 'run', b, '--to', 'agent')).toMatchObject({
      done: true,
      disposition: 'Commit',
    });
    expect(await ok('branch', 'show', b)).toMatchObject({ status: 'Active', writer: keys.agent });
  });

  it('names the migrators that a new policy drops, and sets one for a key that may not read it', async () => {
    const b = await newBranch();
    await ok('migrate', b, file({ schemas: [{ component: 'profile', to: {} }] }), '--allow');
    const { migrators } = await ok('policy', 'show', b);
    expect((await ck('policy', 'set', b, file({ rules: [], migrators }))).stdout).not.toContain('migrator');
    expect((await ck('policy', 'set', b, file({ rules: [] }))).stdout).toMatch(
      new RegExp(`no longer allows 1 migrator\\..*\\n +${migrators[0]}\\n`),
    );
    await ok('key', 'new', 'steward');
    await ok('grant', b, 'steward', '--path', '', '--action', 'authority:policy');
    expect((await ck('policy', 'show', b, '--as', 'steward')).code).toBe(1);
    await ok('policy', 'set', b, file(HOLD), '--as', 'steward');
  });

  it('migrates, and restores through the migrator', async () => {
    const b = await newBranch();
    const to = { required: ['fullName'] };
    const steps = [{ op: 'rename', under: 'profile', from: '/name', to: '/fullName' }];
    const migrator = file({ schemas: [{ component: 'profile', to }], steps });
    await ok('put', b, 'profile/ada', '{"name":"Ada"}');
    expect((await ok('migrate', b, migrator, '--dry-run')).changes[0].after).toEqual({ fullName: 'Ada' });
    expect((await ck('migrate', b, migrator)).code).toBe(3);
    await ok('migrate', b, migrator, '--allow');
    expect(await ok('schema', 'show', b, 'profile')).toEqual(to);
    expect((await ok('log', b, '--limit', '2')).commits).toMatchObject([
      { schemas: 1, authority: [] },
      { schemas: 0, authority: ['policy'] },
    ]);
    expect((await ck('put', b, 'profile/ada', '{"name":"Eve"}')).stdout).toContain('"fullName"');
    await ok('put', b, 'profile/ada', '{"fullName":"Eve"}');
    await ok('put', b, 'memory/n', '1');
    const restore = ['restore', b, '--to', '1', '--path', 'profile', '--migrator', migrator];
    expect((await ok(...restore, '--dry-run')).changed).toBe(1);
    await ok(...restore);
    expect(await ok('get', b)).toEqual({ 'profile/ada': { fullName: 'Ada' }, 'memory/n': 1 });
  });

  it("undoes one author's changes, and lists the conflicts", async () => {
    const b = await newBranch();
    await ok('put', b, 'memory/false', '1', '--as', 'agent');
    await ok('put', b, 'memory/shared', '1', '--as', 'agent');
    await ok('put', b, 'memory/shared', '2');
    const undo = ['restore', b, '--to', '0', '--author', 'agent'];
    expect((await ck(...undo, '--dry-run')).stdout).toMatch(/memory\/false[^]*memory\/shared \(admin\)/);
    expect(await ok(...undo)).toMatchObject({
      disposition: 'Commit',
      conflicts: [{ path: 'memory/shared' }],
    });
    expect(await ok('get', b)).toEqual({ 'memory/shared': 2 });
  });

  it('merges only when every conflict is settled', async () => {
    const b = await newBranch();
    const fork = b.replace('main', 'fork');
    const puts = (value: string, ...names: string[]) =>
      file(names.map((name) => ({ op: 'put', path: `m/${name}`, value })));
    await ok('propose', b, puts('ours', 'a', 'b', 'c'));
    await ok('branch', 'create', fork, '--from', `${b}@0`);
    await ok('propose', fork, puts('theirs', 'a', 'b', 'c', 'd'));
    const merge = ['merge', b, '--from', fork, '--ours', 'm/a', '--theirs', 'm/b'];
    const open = await ck(...merge, '--json');
    expect([open.code, open.json.conflicts]).toEqual([1, [{ path: 'm/c', ours: 'ours', theirs: 'theirs' }]]);
    expect((await ck(...merge, '--ours', 'm/b')).code).toBe(2);
    expect((await ok('branch', 'show', b)).head.seq).toBe(1);
    const merged = await ok(...merge, '--resolve', file({ 'm/c': { value: 'both' } }));
    expect(merged).toMatchObject({ disposition: 'Commit', head: { seq: 2 } });
    expect(await ok('get', b)).toEqual({ 'm/a': 'ours', 'm/b': 'theirs', 'm/c': 'both', 'm/d': 'theirs' });
  });

  it('reclaims ids and still knows their outcomes', async () => {
    const b = await newBranch();
    const put = await ok('put', b, 'memory/n', '1');
    expect((await ok('reclaim', b)).proposals).toBe(2);
    expect((await ok('reclaim', b, '--close')).proposals).toBe(0);
    expect(await ok('outcome', b, put.id)).toEqual(put);
  });

  it('shows the outbox and the projections, and replays them', async () => {
    const b = await newBranch();
    await ok('propose', b, file([{ op: 'effect', connector: 'email', payload: {} }]));
    const listed = await ok('outbox', 'list', '--branch', b);
    expect(listed).toMatchObject([{ connector: 'email', seq: 1, state: 'pending' }]);
    expect(await ok('outbox', 'retry', listed[0].id)).toEqual({ retried: 0 });
    expect(await ok('replay', 'records')).toMatchObject({ ok: true, projections: ['records'] });
    expect((await ck('replay', '--check')).stdout).toContain('No difference');
    expect((await ck('status')).stdout).toMatch(/email +1 +0/);
    expect((await ck('replay', '--as', 'agent')).code).toBe(1);
  });

  it('rotates and trusts keys', async () => {
    const b = await newBranch();
    const before = await ok('put', b, 'memory/n', '1');
    const { key: judge } = await ok('key', 'new', 'judge');
    expect(await ok('key', 'trust', 'facts', judge)).toEqual(await ok('key', 'trust', 'facts', 'judge'));
    await ok('key', 'distrust', 'judge');
    expect((await ck('key', 'distrust', 'admin')).code).toBe(1);
    expect((await ck('key', 'rotate', 'receipt', '--as', 'agent')).code).toBe(1);
    expect((await ok('key', 'rotate', 'receipt')).retired).toBe(before.receipt.key);
    const inAnHour = Date.now() + 3_600_000;
    expect((await ok('key', 'rotate', 'seal', '--grace', '1h')).retiredAt).toBeGreaterThanOrEqual(inAnHour);
    expect(await ok('outcome', b, before.id)).toEqual(before);
    expect(await ok('key', 'list', '--trusted')).toContainEqual(
      expect.objectContaining({ key: judge, provider: 'facts', notAfter: expect.any(Number) }),
    );
  });
});
