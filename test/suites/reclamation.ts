import { describe, expect, it } from 'vitest';
import { committed, failure, verdict } from '../support/assertions.js';
import type { Deployment } from '../support/deployment.js';
import { underId, withFields } from '../support/raw-requests.js';

export function reclamation(ck: Deployment) {
  describe('reclamation', () => {
    it('never runs a reclaimed proposal id or effect id again, after a restart and a replay', async () => {
      const { name, branch } = await ck.branch();
      const envelope = await branch.sign({ operations: [{ op: 'effect', connector: 'email', payload: 1 }] });
      const first = committed(await ck.admin.submit(envelope));
      expect(await branch.reclaim()).toEqual({ proposals: 2, effects: 1, closed: [], gaps: [] });
      await ck.restart();
      await (await ck.host.readModels()).replay([], {});

      const admin = ck.folder.signer('admin');
      const expected = { type: 'Present', head: first.head.digest };
      expect((await failure(ck.host.runtime.submit(envelope))).code).toBe('RetiredIdentifier');
      expect((await failure(ck.host.runtime.submit(withFields(envelope, { expected }, admin)))).code).toBe(
        'RetiredIdentifier',
      );
      const sameEffect = underId(envelope, first.id.replace(/p\d+$/, 'p2'), { expected }, admin);
      expect(verdict(await ck.admin.submit(sameEffect))).toBe('Reject EffectBinding RetiredEffect');
      expect(await ck.admin.submit(envelope)).toEqual(first);
      expect(await ck.admin.branch(name).head()).toEqual(first.head);
    });

    it('reports a gap, closes its scope on request, and the client carries on', async () => {
      const { branch } = await ck.branch();
      const unsent = await branch.sign({ note: 'never sent' });
      const later = committed(await branch.put('m/a', 1));
      expect((await branch.reclaim()).gaps).toEqual([later.receipt.scope]);
      expect((await branch.reclaim({ close: true })).closed).toEqual([later.receipt.scope]);
      expect((await failure(ck.host.runtime.submit(unsent))).code).toBe('RetiredIdentifier');
      expect(await branch.outcome(later.id)).toEqual(later);
    });
  });
}
