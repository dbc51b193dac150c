import { describe, expect, it, vi } from 'vitest';
import { witnessSigner, type Branch, type EvaluationRequest } from '#client';
import { clientOn, fsck, Host } from '#host';
import { splitEvent } from '#kernel';
import { rotateKey, trustKey } from '#keys';
import { LogUnavailableError } from '#log';
import { verify, verifyCheckpoint, verifyConsistency, verifyReceipt, verifyRecord } from '#verify';
import { committed, failure } from '../../../test/support/assertions.js';
import { deployed } from '../../../test/support/deployment.js';
import { statuses } from '../../verify/test/support.js';

const ALL = 'established established established established';
const NO_REPLAY = 'established established unavailable established';
const JUDGED = { requirements: [{ type: 'evaluator' as const, provider: 'judge' }] };

describe('proofs and exports over HTTP', () => {
  const ck = deployed(() => ({ front: 'http' }));
  const check = (branch: Branch, options?: Parameters<Branch['audit']['export']>[0]) =>
    verify(branch.audit.export(options), ck.folder.trust());

  it('replays a history of every kind of transition, receipt and command, across key rotations', async () => {
    const { name, branch, granted, as } = await ck.branch({
      operations: [{ op: 'put', path: 'profile/me', value: { name: 'Ada' } }],
    });
    const agent = await granted('agent', 'held');
    const when = "changes.exists(c, c.path.under('held'))";
    await branch.setPolicy({ rules: [{ name: 'held', when, decision: 'Quarantine' }] });
    const [held, dropped] = [await agent.put('held/a', 1), await agent.put('held/b', 'x\u0000y')];
    committed(await branch.quarantine.approve(held.id));
    await branch.quarantine.dismiss(dropped.id);
    const deferred = await branch.put('m/a', 1, JUDGED);
    const key = ck.folder.createKey('judge');
    const sign = witnessSigner({ data: ck.folder.path, as: 'judge' });
    ck.judges.set('judge', (request: EvaluationRequest) => sign(request, { score: 1 }));
    expect((await branch.put('m/a', 1, JUDGED)).reason).toBe('WitnessAuthentication');
    trustKey(ck.folder, { role: 'evaluator', provider: 'judge', key });
    for (const role of ['receipt', 'seal', 'acquisition', 'allocator', 'checkpoint'] as const)
      rotateKey(ck.folder, role, 0);
    ck.host.custody(true);
    committed(await branch.put('m/a', 1, JUDGED));
    await branch.setDependency('prices', 1);
    committed(
      await branch.put('m/a', 2, { requirements: [{ type: 'dependency', name: 'prices', version: 1 }] }),
    );
    const steps = [{ op: 'rename' as const, under: 'profile', from: '/name', to: '/called' }];
    const schemas = [{ component: 'profile', to: { required: ['called'] } }];
    committed(await branch.migrate({ schemas, steps }, { allow: true }));
    const refused = await branch.restore({ to: 0 });
    committed(await branch.restore({ to: 3, paths: ['m'] }));
    expect((await branch.restore({ to: 0, paths: ['held'] })).disposition).toBe('Quarantine');
    await branch.revoke('agent');
    await as('heir');
    await branch.handoff.prepare('heir');
    await branch.handoff.abort();
    expect((await branch.handoff.fence()).result).toBe('InvalidState');
    expect((await branch.handoff.run('heir')).done).toBe(true);
    await branch.reclaim({ close: true });

    expect([deferred.disposition, refused.reason]).toEqual(['Defer', 'CandidateDerivation']);
    const report = await check(branch);
    expect([statuses(report), report.branch, report.head]).toEqual([ALL, name, await branch.head()]);
    expect(statuses(await check(branch, { content: false }))).toBe(NO_REPLAY);
    for (const { id } of [held, deferred, refused]) {
      expect(statuses(await check(branch, { id }))).toBe(NO_REPLAY);
      expect(await check(branch, { id, history: true })).toMatchObject({
        ok: true,
        id,
        levels: { replay: true },
      });
    }
  });

  it('replays forks and merges, staged or not, and says so when a refused merge cannot be', async () => {
    const { name, subject, branch } = await ck.branch({
      schemas: [{ component: 'm', schema: { type: 'string' } }],
    });
    for (const key of ['a', 'b']) await branch.put(`m/${key}`, key.repeat(400_000));
    const { id, head } = committed(await ck.admin.createBranch(`${subject}/fork`, { from: name }));
    const fork = ck.admin.branch(`${subject}/fork`);
    await branch.put('m/c', 'new');
    committed((await fork.merge({ from: name })).outcome);
    expect(statuses(await check(fork))).toBe(ALL);
    expect(await check(fork, { id })).toMatchObject({ ok: true, events: 3 });
    expect(await check(fork, { id, content: false })).toMatchObject({ ok: true, events: 1 });

    await branch.put('m/c', 'newer');
    expect((await fork.merge({ from: name, expect: head })).outcome?.reason).toBe('StaleHead');
    await fork.put('m/d', 'after');
    const report = await check(fork);
    expect([report.ok, statuses(report)]).toEqual([true, NO_REPLAY]);
    expect(report.findings.replay.reason).toContain('refused fork or merge');
    expect(await fsck(ck.host)).toMatchObject({ ok: true, unreplayed: [{ name: fork.name }] });
  });

  it('leaves every value, path and note out of an export without content', async () => {
    const { branch } = await ck.branch();
    await branch.put('m/secret-path', 'secret-value', { note: 'secret-note' });
    const decoded = async (content: boolean) => {
      let text = '';
      for await (const line of branch.audit.export({ content }))
        text += line + Buffer.from(JSON.parse(line).payload ?? '', 'base64url').toString();
      return text;
    };
    expect(await decoded(true)).toContain('secret-value');
    expect(await decoded(false)).not.toContain('secret');
  });

  it('proves receipts and handoff steps, also once their ids are reclaimed', async () => {
    const { name, branch } = await ck.branch();
    const trust = ck.folder.trust();
    const older = verifyCheckpoint(await branch.audit.checkpoint(), trust, name);
    const outcomes = [
      await branch.put('m/a', 1),
      await branch.patch('m/none', []),
      await branch.handoff.abort(),
    ];
    for (const close of [undefined, false, true]) {
      if (close !== undefined) await branch.reclaim({ close });
      for (const outcome of outcomes)
        expect(statuses(verifyReceipt(outcome, trust, await branch.audit.inclusion(outcome.id)))).toBe(
          NO_REPLAY,
        );
    }
    const { id } = outcomes[0]!;
    const early = await branch.audit.inclusion(id, { size: older.size + 2 });
    expect(verifyReceipt(outcomes[0], trust, early).checkpoint).toMatchObject({
      size: older.size + 2,
      head: { seq: 1 },
    });
    expect(verifyReceipt(outcomes[0], trust, { ...early, revision: 0 }).findings.inclusion.status).toBe(
      'failed',
    );
    expect((await failure(branch.audit.inclusion(id, { size: older.size }))).code).toBe('InvalidInput');

    const newer = verifyCheckpoint(await branch.audit.checkpoint(), trust, name);
    const proof = await branch.audit.consistency(older.size, newer.size);
    verifyConsistency(older, newer, proof);
    expect(() => verifyConsistency({ ...older, root: newer.root }, newer, proof)).toThrow('does not show');
    expect((await failure(branch.audit.consistency(1, newer.size + 1))).code).toBe('NotFound');
  });

  it('takes a receipt whose append was aborted to Attested, and never to Inclusion', async () => {
    const { branch } = await ck.branch();
    const envelope = await branch.sign({ operations: [{ op: 'put', path: 'm/a', value: 1 }] });
    let receipt!: { id: string };
    const aborting = vi
      .spyOn(ck.host.log, 'append')
      .mockImplementation(async (_stream, _revision, [event]) => {
        ({ receipt } = JSON.parse(Buffer.from(splitEvent(event!.data).line).toString()));
        throw new LogUnavailableError('The transaction was aborted.');
      });
    expect((await failure(ck.host.runtime.submit(envelope))).code).toBe('Unavailable');
    aborting.mockRestore();

    const trust = ck.folder.trust();
    const inExport = async () => (await verify(branch.audit.export(), trust, { receipt })).problem;
    expect(receipt).toMatchObject({ disposition: 'Commit' });
    expect(statuses(verifyReceipt(receipt, trust))).toBe('established established unavailable unavailable');
    expect((await failure(branch.audit.inclusion(receipt.id))).code).toBe('NotFound');
    expect(await inExport()).toMatchObject({
      level: 'inclusion',
      reason: expect.stringContaining('does not hold'),
    });

    await branch.put('m/b', 1);
    const decided = await ck.admin.submit(envelope);
    const proof = await branch.audit.inclusion(receipt.id);
    expect(verifyReceipt(decided, trust, proof).levels.inclusion).toBe(true);
    expect(statuses(verifyReceipt(receipt, trust, proof))).toBe('established established unavailable failed');
    expect(await inExport()).toMatchObject({ reason: expect.stringContaining('another receipt') });
  });

  it('proves that a record is, or is not, under a head', async () => {
    const { branch } = await ck.branch();
    const { head: first } = committed(await branch.put('m/a', { n: 1 }));
    const { head: second } = committed(await branch.delete('m/a'));
    const then = await branch.audit.record('m/a', { at: 1 });
    expect(verifyRecord(first, 'm/a', then)).toEqual({ n: 1 });
    for (const path of ['m/a', 'm/never', 'other/x'])
      expect(verifyRecord(second, path, await branch.audit.record(path))).toBeUndefined();
    expect(() => verifyRecord(second, 'm/a', { ...then, head: second })).toThrow('another head');
    expect(() => verifyRecord(first, 'm/b', then)).toThrow('does not show');
  });

  it("gives a reader of one prefix hashes and its own receipts, and nothing of others'", async () => {
    const { name, branch, granted, as } = await ck.branch();
    const agent = await granted('narrow', 'mine');
    const [own, theirs] = [await agent.put('mine/a', 1), await branch.put('theirs/a', 1)];
    const trust = ck.folder.trust();
    const { size } = verifyCheckpoint(await agent.audit.checkpoint(), trust, name);
    expect(await agent.audit.consistency(1, size)).not.toEqual([]);
    expect(statuses(await check(agent, { id: own.id, content: false }))).toBe(NO_REPLAY);
    const { session } = await ck.client('narrow');
    expect((await session.read('extension', { branch: name, at: 3, commit: 3 })).commit).toBeUndefined();
    const stranger = await as('stranger');
    const refused = [
      () => agent.audit.inclusion(theirs.id),
      () => agent.audit.record('mine/a'),
      () => check(agent, { content: false }),
      () => check(agent, { id: own.id }),
      () => check(agent, { id: own.id, content: false, history: true }),
      () => stranger.audit.checkpoint(),
      () => stranger.audit.consistency(1, 2),
      () => stranger.audit.inclusion(own.id),
    ];
    for (const ask of refused) expect((await failure(ask())).code).toBe('Forbidden');

    await branch.revoke('narrow');
    const last = verifyReceipt(await agent.outcome(own.id), trust, await agent.audit.inclusion(own.id));
    expect(last.checkpoint?.head).toEqual(committed(own).head);
  });

  it('gives the same proofs from another process, across tiles', async () => {
    const { name, branch } = await ck.branch();
    const writer = clientOn(ck.host).branch(name);
    for (let count = 0; count < 140; count++)
      await (count % 3 ? writer.put('m/a', count) : writer.patch('m/none', []));
    const other = await Host.open({ data: ck.folder.path });
    const trust = ck.folder.trust();
    const [here, there] = [
      await branch.audit.checkpoint(),
      await clientOn(other).branch(name).audit.checkpoint(),
    ];
    await other.close();
    expect(verifyCheckpoint(there, trust, name).root).toBe(verifyCheckpoint(here, trust, name).root);
    expect(statuses(await check(branch))).toBe(ALL);
    for (const at of [0, 40, 41, 82, 93]) {
      const { checkpoint } = await ck.admin.session.read('extension', { branch: name, at });
      expect(verifyCheckpoint(checkpoint, trust, name).head).toEqual(await branch.head({ at }));
    }
  });
});
