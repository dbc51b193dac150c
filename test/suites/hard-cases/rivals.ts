import { describe, expect, it } from 'vitest';
import { committed, verdict } from '../../support/assertions.js';
import type { Deployment } from '../../support/deployment.js';
import { receiver } from '../../support/receiver.js';

export function rivals(ck: Deployment) {
  describe('rival writers', () => {
    it('commits one of two writers on one base head, and gives the other StaleHead', async () => {
      const { branch, granted } = await ck.branch();
      const rival = await granted('rival', 'memory');
      const expect_ = await branch.head();
      const outcomes = await Promise.all(
        [branch, rival].map((each, n) => each.put('memory/x', n, { expect: expect_ })),
      );
      expect(outcomes.map(verdict).sort()).toEqual([
        'Commit WellFormedness null',
        'Reject ExpectedHead StaleHead',
      ]);
      expect(await branch.get('memory/x')).toBe(
        outcomes.findIndex(({ disposition }) => disposition === 'Commit'),
      );
    });

    it('refuses a worker that wakes after its successor did the job, and delivers one effect', async () => {
      const { name, branch, as } = await ck.branch({ writer: 'sleeper' });
      const [sleeper, successor] = [await as('sleeper'), await as('successor')];
      const job = { operations: [{ op: 'effect', connector: 'job', payload: 'x\0y' }] } as const;
      const late = await sleeper.sign(job);
      expect((await branch.handoff.run('successor')).done).toBe(true);
      const { receipt } = committed(await successor.propose(job));

      expect((await ck.admin.submit(late)).disposition).toBe('Reject');
      expect(verdict(await sleeper.propose(job))).toBe('Reject Lifecycle OrdinaryLifecycle');
      expect(await receiver(ck, name, 'job')).toMatchObject([
        { id: receipt.candidate.effects[0]!.id, payload: 'x\0y' },
      ]);
    });
  });
}
