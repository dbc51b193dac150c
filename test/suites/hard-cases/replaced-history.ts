import { describe, expect, it } from 'vitest';
import { clientOn } from '#host';
import { committed, failure } from '../../support/assertions.js';
import { user } from '../../support/cli.js';
import type { Deployment } from '../../support/deployment.js';
import type { NewStores } from '../../support/stores.js';

export function replacedHistory(ck: Deployment, newStores: NewStores) {
  describe('a server that comes back with the same keys and another history', () => {
    it('is refused by the SDK and the command line until they are told to forget', async () => {
      const { name, branch } = await ck.branch();
      committed(await branch.put('m/a', 'first'));
      await ck.restart(await newStores());
      const forger = clientOn(ck.host);
      committed(await forger.createBranch(name));
      for (const value of ['other', 'longer']) committed(await forger.branch(name).put('m/a', value));
      const envelope = await forger.branch(name).sign({ operations: [{ op: 'put', path: 'm/b', value: 1 }] });

      const remembering = ck.admin.branch(name);
      const calls = [
        () => remembering.get('m/a'),
        () => remembering.put('m/a', 0),
        () => ck.admin.submit(envelope),
      ];
      for (const call of calls) expect((await failure(call())).code).toBe('UntrustedAnswer');
      const cli = user(ck.folder.path, ck.url);
      expect(await cli.ck('put', name, 'm/a', '0')).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/does not extend.*ck forget/),
      });
      await cli.ok('forget', name);
      expect(await cli.ok('get', name, 'm/a')).toBe('longer');
    });
  });
}
