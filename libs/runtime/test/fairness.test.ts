import { describe, expect, it, onTestFinished } from 'vitest';
import { clientOn, Host } from '#host';
import { findProposal } from '#runtime';
import { committed, failure } from '../../../test/support/assertions.js';
import { rig } from './rig.js';

describe('what one key can take from the rest', () => {
  it('a flood of reads leaves room for a revocation', async () => {
    const { runtime, faults, signPut, branch, folder } = await rig();
    const principal = folder.createKey('agent');
    const envelope = await signPut(1);
    let reads: Promise<unknown>[] = [];
    faults.push((append) => {
      reads = Array.from({ length: 5000 }, () => runtime.branch('s/main'));
      return append();
    });
    const { head } = committed(await runtime.submit(envelope));
    await branch.revoke('agent');
    expect([...new Set(await Promise.all(reads))]).toMatchObject([{ accepted: { row: { head } } }]);
    expect((await branch.rules()).revoked).toMatchObject([{ principal }]);
  });

  it('slow evidence leaves room for proposals that need none', async () => {
    const { start, branch, signPut } = await rig();
    let answer = () => {};
    const answered = new Promise<void>((resolve) => (answer = resolve));
    const { runtime } = start({
      limits: { pendingBytes: 64_000 },
      evaluators: { slow: { evaluate: () => answered, timeoutMs: 120_000 } },
    });
    const results = [];
    for (let n = 0; n < 20; n++) {
      const envelope = await branch.sign({ requirements: [{ type: 'evaluator', provider: 'slow' }] });
      results.push(
        runtime.submit(envelope).then(
          ({ disposition }) => disposition,
          ({ code }) => code,
        ),
      );
      await runtime.branch('s/main');
    }
    committed(await runtime.submit(await signPut(1)));
    answer();
    expect(new Set(await Promise.all(results))).toEqual(new Set(['Defer', 'Overloaded']));
  });

  it('reads of one earlier head share a fold, and only so many wait', async () => {
    const { runtime, branch, seen } = await rig();
    for (let n = 1; n <= 20; n++) await branch.put('m/a', n);
    const fold = await runtime.branch('s/main');
    seen.read = 0;
    const reads = Array.from({ length: 256 }, () => runtime.past.at(fold, 5));
    expect((await failure(runtime.past.at(fold, 6))).code).toBe('Overloaded');
    expect([...new Set(await Promise.all(reads))]).toMatchObject([{ head: { seq: 5 } }]);
    expect(seen.read).toBeLessThanOrEqual(fold.revision);
    expect(await branch.get('m/a', { at: 6 })).toBe(6);
  });

  it('the search for an id that was never sent ends where its scope did', async () => {
    const { runtime, branch, log } = await rig();
    const { id } = committed(await branch.put('m/a', 0));
    await branch.reclaim({ close: true });
    for (let n = 0; n < 150; n++) await branch.put('m/a', n);
    let reads = 0;
    const counting = { read: (...args) => ((reads += 1), log.read(...args)) } as typeof log;
    const fold = await runtime.branch('s/main');
    expect(await findProposal(counting, fold, `${id}9`)).toBeUndefined();
    expect(reads).toBe(2);
    expect(await findProposal(log, fold, id)).toMatchObject({ event: { receipt: { id } } });
  });

  it("a stranger's list of branches folds none", async () => {
    const { folder } = await rig();
    folder.createKey('stranger');
    const host = await Host.open({ data: folder.path });
    onTestFinished(() => host.close());
    expect(await clientOn(host, 'stranger').branches()).toEqual([]);
    expect(host.runtime.load.branches).toBe(0);
  });
});
