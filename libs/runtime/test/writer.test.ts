import { describe, expect, it } from 'vitest';
import { branchStream } from '#kernel';
import { LogUnavailableError } from '#log';
import { systemScheduler } from '#runtime';
import { canonicalJson, randomNonce, signEnvelope } from '#protocol';
import { committed, failure, verdict } from '../../../test/support/assertions.js';
import { rig } from './rig.js';

const STREAM = branchStream('s/main');
const outage = () => Promise.reject(new LogUnavailableError('The test cut the connection.'));

describe('appending', () => {
  it('shares one append among the proposals of a tick, and decides them in order', async () => {
    const { runtime, seen, signPut } = await rig();
    const envelopes = [await signPut(1), await signPut(2), await signPut(3)];
    seen.appends.length = 0;
    const outcomes = await Promise.all(envelopes.map((envelope) => runtime.submit(envelope)));
    expect(outcomes.map(({ reason }) => reason)).toEqual([null, 'StaleHead', 'StaleHead']);
    expect(seen.appends).toEqual([3]);
  });

  it('reads back after a lost acknowledgement, and appends nothing twice', async () => {
    const { runtime, faults, log, signPut } = await rig();
    const envelope = await signPut(1);
    const length = await log.length(STREAM);
    faults.push((append) => append().then(outage));
    committed(await runtime.submit(envelope));
    expect(await log.length(STREAM)).toBe(length + 1);
  });

  it('gives the outcome of an append that lands after it was given up', async () => {
    const { runtime, faults, log, signPut, branch } = await rig();
    const envelope = await signPut(1);
    let late = async () => 'conflict' as 'appended' | 'conflict';
    faults.push(
      (append) => ((late = append), outage()),
      async (append) => (await late(), append()),
    );
    const outcome = committed(await runtime.submit(envelope));
    expect([await branch.head(), await log.length(STREAM)]).toEqual([outcome.head, 4]);
  });

  it('consumes no id in an outage, and releases no receipt', async () => {
    const { runtime, faults, signPut, branch } = await rig();
    const envelope = await signPut(1);
    faults.push(outage, outage, outage);
    expect(await failure(runtime.submit(envelope))).toMatchObject({ code: 'Unavailable', retryable: true });
    expect(await branch.get('m/a')).toBeUndefined();
    committed(await runtime.submit(envelope));
  });

  it('never makes its own lag the fault of the proposer', async () => {
    const { runtime, start } = await rig();
    const elsewhere = start().client().branch('s/main');
    committed(await elsewhere.put('m/a', { n: 1 }));
    const envelope = await elsewhere.sign({
      operations: [{ op: 'patch', path: 'm/a', patch: [{ op: 'test', path: '/n', value: 1 }] }],
    });
    committed(await runtime.submit(envelope));
  });

  it('gives one outcome when two writers get the same proposal', async () => {
    const { runtime, start, signPut, log } = await rig();
    const other = start();
    other.clock.jump = 5;
    await other.runtime.branch('s/main');
    const envelope = await signPut(1);
    const [ours, theirs] = await Promise.all([runtime.submit(envelope), other.runtime.submit(envelope)]);
    expect(theirs).toEqual(ours);
    expect(await log.length(STREAM)).toBe(4);
  });

  it('serves no old head beside an append that a rival has made byte for byte', async () => {
    const { start, signPut } = await rig();
    const envelope = await signPut(1);
    const time = Date.now() + 1000;
    const scheduler = { ...systemScheduler, now: () => time };
    const [ahead, behind] = [start({ scheduler }), start({ scheduler })];
    await behind.runtime.branch('s/main');
    const first = await ahead.runtime.submit(envelope);
    const { head } = committed(await ahead.runtime.submit(await signPut(2)));
    const [again, fold] = await Promise.all([
      behind.runtime.submit(envelope),
      behind.runtime.branch('s/main'),
    ]);
    expect(again).toEqual(first);
    expect(fold.accepted?.row.head).toEqual(head);
  });

  it("registers one branch under a command's id, however often it comes", async () => {
    const { runtime, folder } = await rig();
    const fields = {
      type: 'OpenCreation',
      id: randomNonce(),
      deployment: folder.trust().deployment,
      deadline: Date.now() + 60_000,
    };
    const open = (branch: string) =>
      runtime.command(
        signEnvelope({ typ: 'ck-command' }, canonicalJson({ ...fields, branch }), folder.signer('admin')),
      );
    expect(await open('s/a')).toEqual(await open('s/a'));
    expect((await failure(open('s/b'))).code).toBe('IdReuseConflict');
    expect([...(await runtime.subject('s')).branches].sort()).toEqual(['s/a', 's/main']);
  });

  it('lets a revocation overtake queued proposals', async () => {
    const { runtime, branch, client, folder } = await rig();
    folder.createKey('agent');
    await branch.grant('agent', { path: 'm' });
    const agent = client('agent').branch('s/main');
    const envelopes = [];
    for (let n = 0; n < 1000; n++) envelopes.push(await agent.sign({}));
    const flood = envelopes.map((envelope) => runtime.submit(envelope).then(verdict, (error) => error.code));
    await branch.revoke('agent');
    expect((await Promise.all(flood)).filter((result) => result === 'DeadAllocation').length).toBeGreaterThan(
      700,
    );
  });
});
