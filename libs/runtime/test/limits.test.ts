import { describe, expect, it } from 'vitest';
import { branchStream } from '#kernel';
import { committed, failure } from '../../../test/support/assertions.js';
import { rig } from './rig.js';

const STREAM = branchStream('s/main');

describe('limits', () => {
  it('refuses overload and an exhausted quota as retryable, before anything is appended', async () => {
    const { start, signPut, log } = await rig();
    const envelopes = [];
    for (let n = 0; n < 8; n++) envelopes.push(await signPut(n));
    for (const [limits, code] of [
      [{ pendingBytes: 12_000 }, 'Overloaded'],
      [{ writesPerSecond: 1 }, 'RateLimited'],
    ] as const) {
      const { runtime } = start({ limits });
      const length = await log.length(STREAM);
      const results = await Promise.allSettled(
        envelopes.splice(0, 4).map((envelope) => runtime.submit(envelope)),
      );
      const refused = results.flatMap((result) => (result.status === 'rejected' ? result.reason : []));
      expect(refused.length).toBeGreaterThan(0);
      for (const error of refused) expect(error).toMatchObject({ code, retryable: true });
      expect([await log.length(STREAM), runtime.load.pendingBytes]).toEqual([length + 4 - refused.length, 0]);
    }
  });

  it('keeps idle branches within the cache, and folds an evicted one again', async () => {
    const { start } = await rig();
    const { runtime, client } = start({ limits: { cacheBytes: 200_000 } });
    const admin = client();
    for (let n = 0; n < 20; n++)
      await admin.createBranch(`s/${n}`, { operations: [{ op: 'put', path: 'm/n', value: n }] });
    await runtime.branch('no/such');
    expect(runtime.load.branches).toBeLessThan(8);
    expect(await admin.branch('s/0').get('m/n')).toBe(0);
  });

  it('treats a clock that jumps ahead as an outage, but not a machine that slept', async () => {
    const { runtime, clock, signPut } = await rig();
    const envelope = await signPut(1);
    clock.jump = 365 * 24 * 3_600_000;
    expect((await failure(runtime.submit(envelope))).code).toBe('Unavailable');
    Object.assign(clock, { jump: 0, slept: 3_600_000 });
    committed(await runtime.submit(envelope));
    clock.slept = 0;
    expect((await failure(runtime.submit(await signPut(2)))).message).toMatch(/clock is behind/);
  });
});
