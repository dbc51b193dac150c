import { describe, expect, it } from 'vitest';
import { committed, failure, verdict } from '../support/assertions.js';
import type { Deployment } from '../support/deployment.js';

const FENCED = 'Reject Lifecycle OrdinaryLifecycle';

export function handoff(ck: Deployment) {
  async function withWriter() {
    const made = await ck.branch({ writer: 'old' });
    const [old, next, third] = [await made.as('old'), await made.as('next'), await made.as('third')];
    committed(await old.put('m/a', 1));
    return { ...made, old, next, third };
  }

  describe('handoff', () => {
    it('shuts out the old writer and its delegates, even after a handoff back', async () => {
      const { branch, old, next, granted, as } = await withWriter();
      const tool = await granted('tool', 'm');
      committed(await tool.put('m/t', 1));
      const stalled = await old.sign({ operations: [{ op: 'effect', connector: 'email', payload: 1 }] });

      expect((await branch.handoff.run('next')).done).toBe(true);
      committed(await next.put('m/a', 2));
      expect([verdict(await old.put('m/a', 3)), verdict(await tool.put('m/a', 3))]).toEqual([FENCED, FENCED]);
      for (const [key, remedy] of Object.entries({ old: '`ck grant`', tool: '`ck delegate`' })) {
        const { code, message } = await failure((await as(key)).put('m/a', 3));
        expect([code, message]).toEqual(['Forbidden', expect.stringMatching(`after a handoff.*${remedy}`)]);
      }

      expect((await branch.handoff.run('old')).done).toBe(true);
      expect((await ck.admin.submit(stalled)).disposition).toBe('Reject');
      expect(verdict(await tool.put('m/a', 3))).toBe(FENCED);
      await old.delegate('tool');
      committed(await tool.put('m/a', 4));
      expect(await branch.show()).toMatchObject({
        status: 'Active',
        writer: ck.folder.principal('old'),
        epoch: 2,
        dirSeq: 6,
      });
    });

    it('lets an admin activate under a policy that rejects everything, and change nothing by that', async () => {
      const { branch, next } = await withWriter();
      committed(await branch.setPolicy({ rules: [], default: 'Reject' }));
      await branch.handoff.prepare('next');
      await branch.handoff.fence();
      expect(verdict(await next.handoff.activate())).toBe('Reject Decision PolicyReject');

      expect((await branch.handoff.run('next')).done).toBe(true);
      expect(verdict(await next.put('m/a', 2))).toBe('Reject Decision PolicyReject');
      committed(await branch.setPolicy({ rules: [] }));
      committed(await next.put('m/a', 2));
    });

    it.each([false, true])(
      'does not resume towards a key that was revoked since; fenced: %s',
      async (fenced) => {
        const { branch } = await withWriter();
        await branch.handoff.prepare('next');
        if (fenced) await branch.handoff.fence();
        await branch.revoke('next');
        const { done, steps } = await branch.handoff.run('next');
        expect([done, steps.map(({ result }) => result)]).toEqual([
          false,
          expect.arrayContaining(['TargetConflict']),
        ]);
        expect((await branch.show()).writer).toBe(fenced ? null : ck.folder.principal('old'));
      },
    );

    it('activates no target that was revoked before the fence', async () => {
      const { branch } = await withWriter();
      await branch.handoff.prepare('next');
      await branch.revoke('next');
      await branch.handoff.fence();
      expect(verdict(await branch.handoff.activate())).toBe('Reject Authorization Unauthorized');
      expect((await branch.handoff.run('third')).done).toBe(true);
    });

    it('fences a writer that commits without pause', async () => {
      const { branch, old } = await withWriter();
      let commits = 0;
      const busy = (async () => {
        for (;;) {
          const outcome = await old.put('m/n', commits);
          if (outcome.disposition !== 'Commit') return outcome;
          commits += 1;
        }
      })();
      await expect.poll(() => commits, { interval: 1, timeout: 60_000 }).toBeGreaterThan(3);
      const { done, steps } = await branch.handoff.run('next');
      expect([done, steps.map(({ action, result }) => `${action} ${result}`)]).toEqual([
        true,
        ['Prepare Applied', 'Fence Applied'],
      ]);
      expect(verdict(await busy)).toBe(FENCED);
      expect(await branch.get('m/n')).toBe(commits - 1);
    });

    it('does not let an abandoned target activate', async () => {
      const { branch, next, third } = await withWriter();
      await branch.handoff.prepare('next');
      await branch.handoff.fence();
      expect(verdict(await next.put('m/a', 2))).toBe(FENCED);
      expect((await branch.handoff.retarget('third')).result).toBe('Applied');
      expect(verdict(await next.handoff.activate())).toBe('Reject HandoffRevision TargetWriter');
      committed(await third.handoff.activate());
      committed(await third.put('m/a', 2));
    });

    type Made = Awaited<ReturnType<typeof withWriter>>;
    const prepare =
      (to: string) =>
      ({ branch }: Made) =>
        branch.handoff.prepare(to);
    const fence = ({ branch }: Made) => branch.handoff.fence();
    it.each([
      ['Prepare', [prepare('next')]],
      ['Prepare for another key', [prepare('third')]],
      ['Prepare and a commit', [prepare('next'), ({ old }: Made) => old.put('m/a', 2)]],
      ['Fence', [prepare('next'), fence]],
      ['Fence for another key', [prepare('third'), fence]],
      ['Fence and a revocation', [prepare('next'), fence, ({ branch }: Made) => branch.revoke('old')]],
      ['the activation', [prepare('next'), fence, ({ next }: Made) => next.handoff.activate()]],
    ])('resumes in a new process after %s', async (_, steps) => {
      const made = await withWriter();
      for (const step of steps) await step(made);
      expect((await (await made.as('admin')).handoff.run('next')).done).toBe(true);
      committed(await made.next.put('m/a', 9));
      expect(await made.old.put('m/a', 0).then(verdict, (error) => error.code)).toMatch(
        /OrdinaryLifecycle|Forbidden/,
      );
    });

    it('signs the result of a stale or unauthorized request, and changes nothing', async () => {
      const { branch, old } = await withWriter();
      const before = await branch.show();
      expect((await old.handoff.prepare('next')).result).toBe('Unauthorized');
      expect((await branch.handoff.fence()).result).toBe('InvalidState');
      expect(await branch.show()).toEqual(before);
      await branch.handoff.prepare('next');
      committed(await old.put('m/a', 2));
      expect((await branch.handoff.fence()).result).toBe('StaleHead');
      expect((await branch.handoff.abort()).result).toBe('Applied');
    });
  });
}
