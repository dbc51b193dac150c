import { describe, expect, it } from 'vitest';
import { committed, failure, verdict } from '../support/assertions.js';
import type { Deployment } from '../support/deployment.js';
import { named } from '../support/schemas.js';

export function transitions(ck: Deployment) {
  describe('migration, restoration, forks and merges', () => {
    it('refuses a migrator that loses what it does not declare', async () => {
      const { branch } = await ck.branch({
        operations: [{ op: 'put', path: 'profile/me', value: { age: 36 } }],
      });
      const migrator = {
        schemas: [{ component: 'profile', to: true }],
        steps: [{ op: 'remove' as const, under: 'profile', field: '/age' }],
      };
      expect((await branch.migrate(migrator, { allow: true })).reason).toBe('CandidateDerivation');
      committed(
        await branch.migrate({ ...migrator, loss: [{ under: 'profile', field: '/age' }] }, { allow: true }),
      );
    });

    it('restores only the masked paths, and fires no effect again', async () => {
      const { branch } = await ck.branch();
      const set = (value: number) =>
        branch.update((draft) => {
          for (const path of ['a/x', 'b/x']) draft.put(path, value);
          draft.effect('email', value);
        });
      await set(1);
      await set(2);
      expect((await branch.previewRestore({ to: 1, paths: ['a'] })).changes).toEqual([
        { path: 'a/x', before: 2, after: 1 },
      ]);
      expect(committed(await branch.restore({ to: 1, paths: ['a'] })).receipt.candidate.effects).toEqual([]);
      expect(await branch.getAll()).toEqual({ 'a/x': 1, 'b/x': 2 });
      expect(verdict(await branch.restore({ to: 1, paths: ['policy'] }))).toBe(
        'Reject StaticValidation MalformedProposal',
      );
    });

    it('undoes more records than one proposal can name', async () => {
      const { branch, granted } = await ck.branch();
      const liar = await granted('liar', 'facts');
      const head = await branch.head();
      for (const half of [0, 1]) {
        const paths = Array.from({ length: 300 }, (_, n) => `facts/${half}/${n}/${'x'.repeat(1000)}`);
        committed(await liar.propose({ operations: paths.map((path) => ({ op: 'put', path, value: 0 })) }));
      }
      const { outcome, paths } = await branch.undo({
        author: 'liar',
        since: head.seq,
        expect: await branch.head(),
      });
      expect([committed(outcome).head, paths.length]).toEqual([await branch.head(), 600]);
      expect(await branch.getAll()).toEqual({});
    });

    it('forks state and schemas but not authority, and only for a reader of all of the source', async () => {
      const { name, subject, branch, granted } = await ck.branch({
        schemas: [{ component: 'profile', schema: named('name') }],
      });
      await granted('partial', 'profile');
      const { head } = committed(await branch.put('profile/me', { name: 'Ada' }));
      committed(await branch.put('profile/me', { name: 'Later' }));
      committed(await ck.admin.createBranch(`${subject}/fork`, { from: name, at: head.seq }));
      const fork = ck.admin.branch(`${subject}/fork`);

      expect(await fork.show()).toMatchObject({ head: { seq: 0 }, createdFrom: { branch: name, head } });
      expect(await fork.getAll()).toEqual({ 'profile/me': { name: 'Ada' } });
      expect((await fork.put('profile/me', {})).reason).toBe('CandidateDerivation');
      expect((await fork.rules()).grants.map(({ principal }) => principal)).toEqual(['admin', 'writer']);
      await ck.admin.subject(subject).allow('partial');
      const stolen = await (await ck.client('partial')).createBranch(`${subject}/stolen`, { from: name });
      expect(verdict(stolen)).toBe('Reject CandidateDerivation CandidateDerivation');
    });

    it.each([
      [1001, 1, 'There are 1001 conflicts'],
      [2, 300_000, 'do not fit one proposal'],
    ])('says why one merge cannot settle %i conflicts of %i bytes', async (amount, bytes, cause) => {
      const { name, subject, branch } = await ck.branch();
      const from = `${subject}/side`;
      const side = await ck.admin.ensureBranch(from, { from: name });
      const paths = Array.from({ length: amount }, (_, n) => `m/${n}`);
      for (const [each, letter] of [
        [branch, 'a'],
        [side, 'b'],
      ] as const) {
        for (const some of [paths.slice(0, 1), paths.slice(1)])
          committed(
            await each.update((draft) => some.forEach((path) => draft.put(path, letter.repeat(bytes)))),
          );
      }
      const resolve = Object.fromEntries(paths.map((path) => [path, 'theirs' as const]));
      const { code, message } = await failure(branch.merge({ from, resolve }));
      expect([code, message]).toEqual(['TooLarge', expect.stringContaining(cause)]);
    });

    it('merges three ways, reports conflicts, and never picks a side', async () => {
      const operations = ['ours', 'theirs', 'both', 'gone'].map((key) => ({
        op: 'put' as const,
        path: `m/${key}`,
        value: 0,
      }));
      const { name, subject, branch } = await ck.branch({ operations });
      const from = `${subject}/side`;
      committed(await ck.admin.createBranch(from, { from: name }));
      const side = ck.admin.branch(from);
      for (const path of ['m/ours', 'm/both']) await branch.put(path, 1);
      for (const path of ['m/theirs', 'm/both']) await side.put(path, 2);
      await side.delete('m/gone');

      const head = await branch.head();
      const stuck = await branch.merge({ from });
      expect([stuck.outcome, stuck.conflicts]).toEqual([
        undefined,
        [{ path: 'm/both', base: 0, ours: 1, theirs: 2 }],
      ]);
      expect(await branch.head()).toEqual(head);
      committed((await branch.merge({ from, resolve: { 'm/both': { value: 3 } } })).outcome);
      expect(await branch.getAll()).toEqual({ 'm/both': 3, 'm/ours': 1, 'm/theirs': 2 });

      expect(await branch.merge({ from })).toMatchObject({ changed: 0, conflicted: 0 });
      committed((await side.merge({ from: name })).outcome);
      expect(await side.getAll()).toEqual(await branch.getAll());
    });
  });
}
