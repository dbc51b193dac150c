import { describe, expect, it } from 'vitest';
import { DEFAULT_PROFILE } from '#canon';
import { profileDigest, signObject } from '#protocol';
import { systemScheduler } from '#runtime';
import { verifyReceipt } from '#verify';
import { failure, verdict } from '../../../test/support/assertions.js';
import { rig } from './rig.js';

describe('a key of the kernel that ends during a decision', () => {
  /** Each attempt has the key end one reading of the clock later, until one is decided in good time. */
  async function firstAnswer<T>(
    role: string,
    ask: (process: ReturnType<Awaited<ReturnType<typeof rig>>['start']>, envelope: string) => Promise<T>,
  ) {
    const { folder, start, signPut } = await rig();
    const [envelope, listed, begin] = [await signPut(1), folder.trust(), Date.now()];
    for (let readings = 1; ; readings++) {
      let time = begin;
      const keys = listed.keys.map((key) =>
        key.role === role ? { ...key, notAfter: begin + readings } : key,
      );
      const custody = { trust: { ...listed, keys }, signers: folder.kernelSigners() };
      const process = start({ custody: () => custody, scheduler: { ...systemScheduler, now: () => time++ } });
      const answer = ask(process, envelope);
      const [{ status }] = await Promise.allSettled([answer]);
      if (status === 'fulfilled')
        return { answer: await answer, trust: custody.trust, end: begin + readings };
      expect(await failure(answer)).toMatchObject({
        code: 'Unavailable',
        message: expect.stringContaining(`${role} key is not valid`),
      });
    }
  }

  it.each(['receipt', 'seal', 'acquisition'])('is an outage for a proposal: %s', async (role) => {
    const { answer, trust } = await firstAnswer(role, ({ runtime }, envelope) => runtime.submit(envelope));
    expect(answer.disposition).toBe('Commit');
    expect(verifyReceipt(answer.receipt, trust).levels.attested).toBe(true);
  });

  it('is an outage for a command', async () => {
    const { answer, end } = await firstAnswer('allocator', async ({ runtime, client }) => {
      await client().branch('s/main').setDependency('tool', 1);
      return runtime.branch('s/main');
    });
    expect(answer.time).toBeLessThan(end);
  });
});

it('screens a waiting proposal again if the resource profile changes', async () => {
  const { folder, start, branch } = await rig();
  let custody = { trust: folder.trust(), signers: folder.kernelSigners() };
  const fields = { ...DEFAULT_PROFILE, version: 2, maxBytes: 10_000 };
  const stricter = signObject('ResourceProfileV1', fields, folder.signer('admin')).value;
  const evaluate = () => {
    custody = { ...custody, trust: { ...custody.trust, profiles: [stricter, ...custody.trust.profiles] } };
  };
  const { runtime } = start({ custody: () => custody, evaluators: { judge: { evaluate } } });
  const outcome = await runtime.submit(
    await branch.sign({
      operations: [{ op: 'put', path: 'm/a', value: 'x'.repeat(20_000) }],
      requirements: [{ type: 'evaluator', provider: 'judge' }],
    }),
  );
  expect(verdict(outcome)).toBe('Reject RawScreen CanonicalizationLimit');
  expect(outcome.receipt.profile).toBe(profileDigest(stricter));
});
