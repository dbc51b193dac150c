import { describe, expect, it } from 'vitest';
import { committed } from '../../support/assertions.js';
import type { Deployment } from '../../support/deployment.js';
import { named, rename } from '../../support/schemas.js';

export function mending(ck: Deployment) {
  describe('mending state', () => {
    it('renames a field whole, refuses the old shape, and rolls back by another migration', async () => {
      const { branch, granted } = await ck.branch({
        schemas: [{ component: 'profile', schema: named('name') }],
      });
      const oldClient = await granted('old-client', 'profile');
      const { head } = committed(await oldClient.put('profile/me', { name: 'Ada' }));

      const preview = await branch.previewMigration(rename('name', 'fullName'));
      expect(preview.changes).toEqual([
        { path: 'profile/me', before: { name: 'Ada' }, after: { fullName: 'Ada' } },
      ]);
      expect(await branch.head()).toEqual(head);
      expect(await branch.migrate(rename('name', 'fullName'))).toMatchObject({
        reason: 'PreparationUnauthorized',
        detail: expect.stringContaining(preview.migrator),
      });
      committed(await branch.migrate(rename('name', 'fullName'), { allow: true }));
      expect(await oldClient.put('profile/me', { name: 'Old' })).toMatchObject({
        reason: 'CandidateDerivation',
        detail: expect.stringContaining('schema'),
      });

      committed(await branch.put('profile/me', { fullName: 'Changed' }));
      expect((await branch.restore({ to: head.seq })).reason).toBe('CandidateDerivation');
      committed(await branch.restore({ to: head.seq, migrator: rename('name', 'fullName') }));
      committed(await branch.migrate(rename('fullName', 'name'), { allow: true }));
      expect(await branch.get('profile/me')).toEqual({ name: 'Ada' });
    });

    it('migrates no record if one of them cannot follow', async () => {
      const records = { 'profile/a': { name: 'Ada' }, 'profile/b': { name: 7 }, 'profile/c': { name: 'Cy' } };
      const { branch } = await ck.branch({
        operations: Object.entries(records).map(([path, value]) => ({ op: 'put', path, value })),
      });
      expect(await branch.migrate(rename('name', 'fullName'), { allow: true })).toMatchObject({
        reason: 'CandidateDerivation',
        detail: expect.stringContaining('profile/b'),
      });
      expect(await branch.getAll()).toEqual(records);
      committed(await branch.put('profile/d', { name: 'Di' }));
    });

    it("holds one source's 100 copies of a false fact for review, while others write on", async () => {
      const { branch, granted } = await ck.branch();
      const [liar, honest] = [await granted('liar', 'facts'), await granted('honest', 'facts')];
      const when = `author == '${ck.folder.principal('liar')}'`;
      committed(await branch.setPolicy({ rules: [{ name: 'doubted', when, decision: 'Quarantine' }] }));
      const change = { operations: [{ op: 'put', path: 'facts/moon', value: 'cheese' }] } as const;
      const envelopes = await Promise.all(Array.from({ length: 100 }, () => liar.sign(change)));
      const outcomes = await Promise.all(envelopes.map((each) => ck.admin.submit(each)));
      committed(await honest.put('facts/sun', 'hot'));

      const held = await branch.quarantine.list({ author: 'liar' });
      expect(held.map(({ id }) => id).sort()).toEqual(outcomes.map(({ id }) => id).sort());
      expect([held.length, await branch.quarantine.list({ author: 'honest' })]).toEqual([100, []]);
      expect(await branch.getAll()).toEqual({ 'facts/sun': 'hot' });
    });

    it("lists one source's false facts, and undoes them while others' writes stay", async () => {
      const { branch, granted } = await ck.branch();
      const [liar, honest] = [await granted('liar', 'facts'), await granted('honest', 'facts')];
      const { head } = committed(await honest.put('facts/0', 'true'));
      for (let n = 0; n < 20; n++) committed(await liar.put(`facts/${n}`, 'false'));
      committed(await honest.put('facts/7', 'mended'));
      committed(await honest.put('facts/new', 'true'));

      expect(await branch.log({ author: 'liar' })).toHaveLength(20);
      const { outcome, conflicts } = await branch.undo({ author: 'liar', since: head.seq });
      committed(outcome);
      expect(conflicts).toEqual([{ path: 'facts/7', others: [ck.folder.principal('honest')] }]);
      expect(await branch.getAll()).toEqual({ 'facts/0': 'true', 'facts/7': 'mended', 'facts/new': 'true' });
    });
  });
}
