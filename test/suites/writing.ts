import { describe, expect, it } from 'vitest';
import { LIMITS } from '#protocol';
import { committed, failure, verdict } from '../support/assertions.js';
import type { Deployment } from '../support/deployment.js';

export function writing(ck: Deployment) {
  describe('writing and reading', () => {
    it('commits puts, patches and deletes, and reads them at every head', async () => {
      const { branch } = await ck.branch();
      committed(await branch.put('memory/a', { n: 1 }));
      committed(await branch.patch('memory/a', [{ op: 'replace', path: '/n', value: 2 }]));
      committed(await branch.put('memory/b', null));
      const last = committed(await branch.delete('memory/a', { note: 'tidy' }));
      for (let n = 0; n < 10; n++) committed(await branch.put('later/n', n));

      expect(await branch.head({ at: 4 })).toEqual(last.head);
      expect(await Promise.all([0, 1, 2, 4].map((at) => branch.get('memory/a', { at })))).toEqual([
        undefined,
        { n: 1 },
        { n: 2 },
        undefined,
      ]);
      expect(await branch.getAll('memory')).toEqual({ 'memory/b': null });
      expect(await branch.diff(1, 4)).toEqual([
        { path: 'memory/a', before: { n: 1 } },
        { path: 'memory/b', after: null },
      ]);
      const log = await branch.log();
      expect(log.map(({ parent }) => parent)).toEqual([...log.slice(1).map(({ head }) => head.digest), null]);
      expect((await branch.log({ path: 'memory/a' })).map(({ head, note }) => [head.seq, note])).toEqual([
        [4, 'tidy'],
        [2, undefined],
        [1, undefined],
      ]);
      expect((await failure(branch.get('memory/a', { at: 99 }))).code).toBe('NotFound');
    });

    it('loses no update among concurrent clients', async () => {
      const { branch, as } = await ck.branch();
      const clients = [branch, await as('admin'), await as('admin')];
      const add = (each: typeof branch) =>
        each.update(async (draft) => draft.put('memory/n', ((await draft.get('memory/n')) ?? 0) + 1));
      (await Promise.all(clients.flatMap((each) => [add(each), add(each), add(each), add(each)]))).forEach(
        committed,
      );
      expect(await branch.get('memory/n')).toBe(12);
    });

    it('lets a draft read its own writes', async () => {
      const { branch } = await ck.branch({ operations: [{ op: 'put', path: 'm/old', value: 1 }] });
      await branch.update(async (draft) => {
        draft.put(['m', 'a/b'], { x: 1 });
        draft.delete('m/old');
        draft.put('m/copy', [await draft.get('m/a%2Fb'), Object.keys(await draft.getAll('m'))]);
      });
      expect(await branch.get('m/copy')).toEqual([{ x: 1 }, ['m/a%2Fb']]);
    });

    it('answers an exact retry with the first outcome, and does nothing more', async () => {
      const { branch } = await ck.branch();
      const envelope = await branch.sign({
        operations: [{ op: 'effect', connector: 'email', payload: { to: 'x' } }],
      });
      const [first, ...again] = await Promise.all([1, 2, 3].map(() => ck.admin.submit(envelope)));
      const { head, id } = committed(first);
      for (const outcome of [...again, await ck.admin.submit(envelope), await branch.outcome(id)])
        expect(outcome).toEqual(first);
      expect(await branch.head()).toEqual(head);
    });

    it('finds the Commit that accepted an effect, for its proposer and for readers of the whole branch', async () => {
      const { branch, granted } = await ck.branch();
      const sender = await granted('sender', 'm', ['read', 'effect:email']);
      const other = await granted('other', 'm', ['read']);
      const email = { operations: [{ op: 'effect' as const, connector: 'email', payload: 1 }] };
      const stale = await sender.propose(email, { expect: await branch.head({ at: 0 }) });
      const accepted = committed(await sender.propose(email));
      const [refusedId, id] = [stale, accepted].map(({ receipt }) => receipt.candidate!.effects[0]!.id);

      for (const asker of [sender, branch]) expect(await asker.outcome(id!)).toEqual(accepted);
      expect((await failure(other.outcome(id!))).code).toBe('NotFound');
      expect((await failure(branch.outcome(refusedId!))).code).toBe('NotFound');
    });

    it('holds a component to its schema', async () => {
      const { branch } = await ck.branch();
      committed(await branch.setSchema('profile', { type: 'object', required: ['name'] }));
      const refused = await branch.put('profile/me', {});
      expect(refused).toMatchObject({
        reason: 'CandidateDerivation',
        detail: expect.stringContaining('name'),
      });
      committed(await branch.put('profile/me', { name: 'Ada' }));
    });

    it('takes a proposal just under the size limit, and refuses larger ones', async () => {
      const { branch } = await ck.branch();
      const value = 'x'.repeat(LIMITS.proposalBytes - 2000);
      committed(await branch.put('big/fits', value));
      expect(await branch.get('big/fits')).toBe(value);
      expect(verdict(await branch.put('big/over', `${value}${'x'.repeat(3000)}`))).toBe(
        'Reject RawScreen CanonicalizationLimit',
      );
      expect((await failure(branch.put('big/far', value + value))).code).toBe('TooLarge');
    });

    it('pages through records at one head while the branch moves on', async () => {
      const operations = Array.from({ length: 1500 }, (_, n) => ({
        op: 'put' as const,
        path: `m/${n}`,
        value: n,
      }));
      const { branch } = await ck.branch({ operations });
      const seen = [];
      for await (const { path } of branch.list('m')) {
        if (seen.push(path) === 1) committed(await branch.delete('m/999'));
      }
      expect(seen).toEqual(operations.map(({ path }) => path).sort());
    });

    it('ensures a branch once, however many ask, and only for a key that may', async () => {
      const { subject } = await ck.branch();
      const name = `${subject}/ensured`;
      const [stranger, ...admins] = await Promise.all(
        ['latecomer', 'admin', 'admin'].map((as) => ck.client(as)),
      );
      expect((await failure(stranger!.ensureBranch(name))).code).toBe('Forbidden');
      const [branch] = await Promise.all(admins.map((each) => each.ensureBranch(name)));
      committed(await branch!.grant('latecomer', { path: 'm' }));
      expect((await (await stranger!.ensureBranch(name)).head()).seq).toBe(1);
    });

    it('refuses to create a branch twice, and says when one does not exist', async () => {
      const { name } = await ck.branch();
      expect((await failure(ck.admin.createBranch(name))).code).toBe('AlreadyExists');
      expect((await failure(ck.admin.branch('no/such').put('m/a', 1))).code).toBe('NotFound');
    });
  });
}
