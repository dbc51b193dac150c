import { beforeAll, describe, expect, it } from 'vitest';
import { witnessSigner, type EvaluationRequest } from '#client';
import { branchStream } from '#kernel';
import { trustKey } from '#keys';
import { LIMITS } from '#protocol';
import { verify } from '#verify';
import { committed, failure, verdict } from '../support/assertions.js';
import type { Deployment } from '../support/deployment.js';
import { times } from '../support/lists.js';

const JUDGED = { requirements: [{ type: 'evaluator' as const, provider: 'judge' }] };
const HOLD_PROFILE = {
  rules: [
    { name: 'profile', when: "changes.exists(c, c.path.under('profile'))", decision: 'Quarantine' as const },
  ],
};

export function evidence(ck: Deployment) {
  const signerOf = (as: string) => witnessSigner({ data: ck.folder.path, as });
  const judge = (answer: (request: EvaluationRequest) => unknown) => ck.judges.set('judge', answer);

  describe('evidence and review', () => {
    beforeAll(() => {
      ck.folder.createKey('forger');
      trustKey(ck.folder, { role: 'evaluator', provider: 'judge', key: ck.folder.createKey('judge') });
      ck.host.custody(true);
    });

    it("decides on an evaluator's claims, and refuses forged, expired and reused witnesses", async () => {
      const { branch } = await ck.branch();
      await branch.setPolicy({
        rules: [
          { name: 'needs the judge', when: 'changes.size() > 0', decision: 'Reject', unless: ['judge'] },
          { name: 'low score', when: 'evidence.judge.score < 0.5', decision: 'Reject' },
        ],
      });
      const sign = signerOf('judge');
      const put = async (answer: (request: EvaluationRequest) => unknown) => {
        judge(answer);
        return verdict(await branch.put('m/a', 1, JUDGED));
      };
      let kept: unknown;
      expect(verdict(await branch.put('m/a', 1))).toBe('Reject Decision PolicyReject');
      expect(await put((request) => (kept = sign(request, { score: 1 })))).toBe('Commit WellFormedness null');
      expect(await put((request) => sign(request, { score: 0 }))).toBe('Reject Decision PolicyReject');
      expect(await put(() => kept)).toBe('Reject WitnessBinding WitnessBinding');
      expect(await put((request) => signerOf('forger')(request, { score: 1 }))).toBe(
        'Reject WitnessAuth WitnessAuthentication',
      );
      expect(await put((request) => sign(request, { score: 1 }, { expiresInMs: -1 }))).toBe(
        'Reject AcquisitionTime ExpiredAtPreparation',
      );
      expect(await put((request) => sign(request, 'x'.repeat(20_000)))).toBe(
        'Defer AcquisitionTime EvidenceUnavailable',
      );
    });

    it('defers while the provider hangs, holds up no other write, and resubmits with a link', async () => {
      const { branch, as } = await ck.branch();
      const other = (await ck.branch()).branch;
      let passing: Promise<unknown> | undefined;
      judge(() => {
        passing = other.put('m/b', 1);
        return new Promise(() => {});
      });
      const deferred = await branch.put('m/a', 1, JUDGED);
      expect(deferred).toMatchObject({ disposition: 'Defer', detail: expect.stringContaining('Timeout') });
      expect(await passing).toMatchObject({ disposition: 'Commit' });

      judge((request) => signerOf('judge')(request, true));
      const { id } = committed(await (await as('admin')).resubmit(deferred.id));
      expect((await branch.attempt(id)).link).toEqual({ attempt: deferred.id });

      let calls = 0;
      judge((request) => (calls++ === 0 ? undefined : signerOf('judge')(request, true)));
      const second = committed(await branch.put('m/a', 2, { ...JUDGED, resubmits: 1 }));
      const { link } = await branch.attempt(second.id);
      expect((await branch.outcome(link!.attempt)).disposition).toBe('Defer');
    });

    it('rejects a proposal whose key is revoked while it waits for evidence', async () => {
      const { branch, granted } = await ck.branch();
      const agent = await granted('waiter', 'm');
      judge(async (request) => {
        await branch.revoke('waiter');
        return signerOf('judge')(request, true);
      });
      expect(verdict(await agent.put('m/a', 1, JUDGED))).toBe('Reject Allocation AllocationRevoked');
    });

    it('revalidates the version of a dependency', async () => {
      const { branch } = await ck.branch();
      const on = async (version: number) =>
        verdict(
          await branch.put('m/a', 1, { requirements: [{ type: 'dependency', name: 'prices', version }] }),
        );
      expect(await on(1)).toBe('Defer AcquisitionTime EvidenceUnavailable');
      await branch.setDependency('prices', 1);
      expect(await on(1)).toBe('Commit WellFormedness null');
      await branch.setDependency('prices', 2);
      expect(await on(1)).toBe('Reject VersionBinding StaleVersion');
    });

    it('holds a change, shows it as a diff, and commits it once on approval by another key', async () => {
      const { branch, granted } = await ck.branch({
        operations: [{ op: 'put', path: 'profile/me', value: 'old' }],
      });
      const agent = await granted('author', 'profile', ['read', 'write', 'review', 'effect:email']);
      committed(await branch.setPolicy(HOLD_PROFILE));
      const held = await agent.update((draft) => {
        draft.put('profile/me', 'new');
        draft.effect('email', 'changed');
      });
      expect(verdict(held)).toBe('Quarantine Decision PolicyQuarantine');
      expect(await branch.quarantine.list({ author: 'author' })).toMatchObject([
        { id: held.id, rule: 'profile', paths: ['profile/me'] },
      ]);
      expect((await branch.quarantine.show(held.id)).changes).toEqual([
        { path: 'profile/me', before: 'old', after: 'new' },
      ]);
      expect((await agent.quarantine.approve(held.id)).disposition).toBe('Reject');
      committed(await branch.put('m/unrelated', 1));

      const { id, receipt, head } = committed(await branch.quarantine.approve(held.id));
      expect(receipt.candidate.effects).toHaveLength(1);
      expect(await branch.log({ limit: 1 })).toMatchObject([
        { id, author: ck.folder.principal('author'), reviewer: ck.admin.key },
      ]);
      expect([await branch.get('profile/me'), await branch.quarantine.list()]).toEqual(['new', []]);
      expect((await failure(branch.quarantine.approve(held.id))).code).toBe('NotFound');
      expect(await agent.outcome(held.id)).toEqual(held);
      expect((await agent.attempt(held.id)).review).toMatchObject({
        type: 'Approved',
        id,
        seq: head.seq,
      });
    });

    it('shows what a held deletion of large records would lose, without storing them again', async () => {
      const { name, branch, granted } = await ck.branch();
      const agent = await granted('author', 'profile');
      const paths = ['profile/a', 'profile/b'];
      const large = '語'.repeat(100_000);
      for (const path of paths) committed(await branch.put(path, large));
      committed(await branch.setPolicy(HOLD_PROFILE));
      const { id } = await agent.propose({ operations: paths.map((path) => ({ op: 'delete', path })) });
      committed(await branch.setPolicy({ rules: [] }));
      committed(await branch.put('profile/a', 'since'));

      const { changes, revision } = await branch.quarantine.show(id);
      expect(changes).toEqual(paths.map((path) => ({ path, before: large })));
      const [stored, next] = await ck.host.log.read(branchStream(name), revision - 1, 2);
      expect(stored!.data.length + next!.data.length).toBeLessThan(20_000);
      expect((await verify(branch.audit.export(), ck.host.trust)).levels.replay).toBe(true);
    });

    it('approves a change that has as many requirements as it may', async () => {
      const { branch, granted } = await ck.branch();
      const agent = await granted('author', 'profile');
      committed(await branch.setPolicy(HOLD_PROFILE));
      const requirements = times(LIMITS.requirements, (n) => ({
        type: 'dependency' as const,
        name: `d${n}`,
        version: 1,
      }));
      for (const { name } of requirements) await branch.setDependency(name, 1);
      committed(await branch.quarantine.approve((await agent.put('profile/me', 1, { requirements })).id));
    });

    it('does not apply an approval to a record that has changed, and lets it be dismissed', async () => {
      const { branch, granted } = await ck.branch();
      const [agent, reviewer] = [
        await granted('author', 'profile'),
        await granted('reviewer', 'profile', ['read', 'review']),
      ];
      committed(await branch.setPolicy(HOLD_PROFILE));
      const [first, second] = [await agent.put('profile/me', 1), await agent.put('profile/me', 2)];
      committed(await reviewer.quarantine.approve(first.id));
      expect(verdict(await reviewer.quarantine.approve(second.id))).toBe(
        'Reject WitnessBinding WitnessBinding',
      );
      expect((await agent.attempt(second.id)).review).toBeUndefined();
      await reviewer.quarantine.dismiss(second.id);
      expect(await agent.attempt(second.id)).toMatchObject({
        waiting: false,
        review: { type: 'Dismissed', by: ck.folder.principal('reviewer') },
      });
      expect([await branch.get('profile/me'), await reviewer.quarantine.list()]).toEqual([1, []]);
    });

    it('tries a policy on past commits without setting it', async () => {
      const { branch } = await ck.branch();
      for (const path of ['profile/me', 'm/a']) await branch.put(path, 1);
      expect(
        (await branch.testPolicy(HOLD_PROFILE)).commits.map(({ seq, decision }) => [seq, decision]),
      ).toEqual([
        [2, 'Proceed'],
        [1, 'Quarantine'],
      ]);
      expect((await branch.rules()).policy).toEqual({ rules: [] });
    });
  });
}
