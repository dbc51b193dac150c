import { describe, expect, it } from 'vitest';
import { rotateKey } from '#keys';
import { KERNEL_ROLES, outcomeProblem, verifySignature } from '#protocol';
import { committed, failure, verdict } from '../support/assertions.js';
import type { Deployment } from '../support/deployment.js';

export function access(ck: Deployment) {
  describe('access', () => {
    it('lets a key with one prefix learn nothing of another', async () => {
      /** All that the key can find out, in a branch where the other prefix holds this. */
      async function learned(secret: unknown) {
        const { name, branch, granted } = await ck.branch();
        const spy = await granted('spy', 'open');
        const write =
          secret === undefined
            ? branch.delete('secret/pin')
            : branch.put('secret/pin', secret, { note: 'the pin' });
        const { id } = committed(await write);
        const guess = {
          op: 'patch',
          path: 'secret/pin',
          patch: [{ op: 'test', path: '', value: 'needle' }],
        } as const;
        const policy = { rules: [{ name: 'ask', when: 'changes.size() > 0', decision: 'Reject' as const }] };
        const probes = [
          () => spy.get('secret/pin'),
          () => spy.getAll(),
          () => spy.getAll('secret'),
          () => spy.search('needle'),
          () => spy.diff(0, 2),
          () => spy.log(),
          () => spy.log({ path: 'secret' }),
          () => spy.attempts(),
          () => spy.attempt(id),
          () => spy.outcome(id),
          () => spy.rules(),
          () => spy.schemas(),
          () => spy.testPolicy(policy),
          () => spy.preview({ operations: [guess] }),
          () => spy.preview({ operations: [{ op: 'delete', path: 'secret/pin' }] }, { policy }),
          () => spy.undo({ author: 'admin', since: 0, dryRun: true }),
          () => spy.propose({ operations: [guess] }),
          () => spy.put('secret/pin', 'needle'),
          () => spy.delete('secret/pin'),
          () => spy.restore({ to: 0 }),
        ];
        const answers = [];
        for (const probe of probes) answers.push(await probe().then((answer) => answer, String));
        const varying = ['receipt', 'id', 'digest'];
        return JSON.stringify(answers, (key, value) => (varying.includes(key) ? undefined : value))
          .replaceAll(name, '')
          .replace(/\d+-\w{40}/g, '');
      }
      const [right, wrong, absent] = [
        await learned('needle'),
        await learned('other'),
        await learned(undefined),
      ];
      expect(right).toContain('may not read');
      expect([wrong, absent]).toEqual([right, right]);
    });

    it('refuses a self-grant, and a grant of more than the giver holds', async () => {
      const { granted } = await ck.branch();
      const agent = await granted('agent', 'memory');
      expect(verdict(await agent.grant('agent', { path: '' }))).toBe(
        'Reject PolicyAuthorization PreparationUnauthorized',
      );
      const lead = await granted('lead', 'memory', ['read', 'write', 'authority:grant']);
      expect(verdict(await lead.grant('agent', { path: 'profile' }))).toBe(
        'Reject AuthorityTransition InvalidAuthorityTransition',
      );
      expect((await failure(agent.get('profile/me'))).code).toBe('Forbidden');
    });

    it('gives a stranger nothing, and lets it write nothing', async () => {
      const { name, branch, as } = await ck.branch();
      const { revision } = await ck.host.runtime.branch(name);
      const [stranger, client] = [await as('stranger'), await ck.client('stranger')];
      const messages = [stranger, client.branch('no/such')].map(async (each) =>
        (await failure(each.put('m/a', 1))).message.replace(each.name, ''),
      );
      expect(new Set(await Promise.all(messages)).size).toBe(1);
      expect((await failure(client.createBranch(`${name}2`))).code).toBe('Forbidden');
      expect(await client.branches()).toEqual([]);
      expect((await ck.host.runtime.branch(name)).revision).toBe(revision);
      expect((await branch.head()).seq).toBe(0);
    });

    it('lists a branch for each key with a right or a role on it, and for no other', async () => {
      const { name, subject, branch, granted } = await ck.branch({ writer: 'first' });
      const listed = async (key: string) =>
        (await (await ck.client(key)).branches({ subject })).map((each) => each.branch);
      await granted('looker', 'm', ['read']);
      await granted('dropped', 'm', ['read']);
      committed(await branch.withdraw('dropped'));
      for (const key of ['helper', 'next']) await ck.client(key);
      await branch.delegate('helper');
      for (const key of ['first', 'looker', 'helper']) expect(await listed(key)).toEqual([name]);
      for (const key of ['dropped', 'next']) expect(await listed(key)).toEqual([]);
      await branch.handoff.run('next');
      expect(await listed('next')).toEqual([name]);

      const rules = ck.admin.subject(subject);
      const { genesis } = await rules.show();
      const grant = { principal: ck.folder.principal('dropped'), actions: ['read'], prefix: '' };
      await rules.configure({ genesis: { ...genesis, grants: [...genesis.grants, grant] } });
      committed(await ck.admin.createBranch(`${subject}/later`));
      expect(await listed('dropped')).toEqual([`${subject}/later`]);
    });

    it('ends reads and writes at a revocation, and a restore does not bring them back', async () => {
      const { branch, granted } = await ck.branch();
      const agent = await granted('leaver', 'memory');
      const { head } = committed(await agent.put('memory/a', 1));
      await branch.revoke('leaver');
      committed(await branch.delete('memory/a'));
      committed(await branch.restore({ to: head.seq }));
      expect(await branch.get('memory/a')).toBe(1);
      expect((await failure(agent.get('memory/a'))).code).toBe('Forbidden');
      expect((await failure(agent.put('memory/a', 2))).code).toBe('Forbidden');

      committed(await branch.grant('leaver', { path: 'notes' }));
      committed(await agent.put('notes/a', 1));
      expect((await agent.put('memory/a', 2)).reason).toBe('PreparationUnauthorized');
    });

    it('revokes a key on all branches of a subject, also on those made later', async () => {
      const { subject, granted } = await ck.branch();
      const agent = await granted('everywhere', '');
      await ck.admin.subject(subject).allow('everywhere');
      const client = await ck.client('everywhere');
      committed(await client.createBranch(`${subject}/own`));

      expect(await ck.admin.subject(subject).revoke('everywhere')).toEqual({
        branches: [`${subject}/main`, `${subject}/own`],
      });
      committed(await ck.admin.createBranch(`${subject}/later`));
      const tries = [
        () => agent.head(),
        () => client.branch(`${subject}/own`).put('m/a', 1),
        () => client.createBranch(`${subject}/more`),
        () => ck.admin.branch(`${subject}/later`).grant('everywhere', { path: '' }),
      ];
      for (const attempt of tries) expect((await failure(attempt())).code).toBe('Forbidden');
    });

    it('lists every subject to an admin alone, in pages, whatever its name', async () => {
      const { subject } = await ck.branch();
      const agent = await ck.client('agent');
      const empty = [`${subject}\0`, `${subject}\0%2F😀`];
      for (const name of empty) await ck.admin.subject(name).allow('agent');
      const names = async (options = {}) => (await ck.admin.subjects(options)).map((each) => each.subject);
      expect(await names()).toEqual(expect.arrayContaining([subject, ...empty]));
      expect(await names({ after: subject, limit: 2 })).toEqual(empty);
      expect((await failure(agent.subjects())).code).toBe('Forbidden');
    });

    it('rotates each kernel key while running, and old receipts still verify', async () => {
      const { branch } = await ck.branch();
      const before = committed(await branch.put('m/a', 1));
      for (const role of KERNEL_ROLES) rotateKey(ck.folder, role, 0);
      ck.host.custody(true);
      const after = committed(await branch.put('m/a', 2));
      expect(after.receipt.key).not.toBe(before.receipt.key);
      expect(after.receipt.candidate.seal.key).not.toBe(before.receipt.candidate.seal.key);
      for (const outcome of [before, after])
        expect(outcomeProblem(outcome, ck.folder.trust(), verifySignature)).toBeUndefined();
    });
  });
}
