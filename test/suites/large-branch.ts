import { expect, it } from 'vitest';
import { clientOn, Host } from '#host';
import { branchStream } from '#kernel';
import { committed } from '../support/assertions.js';
import { initialisedFolder } from '../support/folder.js';
import { launch } from '../support/processes.js';

const RECORDS = 100_000;
const migrator = {
  schemas: [{ component: 'm', to: true }],
  steps: [{ op: 'rename' as const, under: 'm', from: '/a', to: '/b' }],
};

export function largeBranch(logUrl: (data: string) => string | Promise<string>) {
  it('forks, migrates and restores 100,000 records, and a kill midway leaves the old head whole', async () => {
    const folder = initialisedFolder();
    const options = { data: folder.path, log: await logUrl(folder.path) };
    const host = await Host.open(options);
    const ck = clientOn(host);
    const branch = ck.branch('big/main');
    await ck.createBranch('big/main');
    for (let start = 0; start < RECORDS; start += 10_000) {
      const operations = Array.from({ length: 10_000 }, (_, n) => ({
        op: 'put' as const,
        path: `m/${start + n}`,
        value: { a: n % 10 },
      }));
      committed(await branch.propose({ operations }));
    }
    const { head: loaded } = committed(
      await branch.setPolicy({ rules: [], migrators: [(await branch.previewMigration(migrator)).migrator] }),
    );

    async function killedDuring(work: object, name: string) {
      const before = await host.runtime.branch(name);
      const victim = launch([
        'test/programs/die-midway.mjs',
        options.data,
        options.log,
        JSON.stringify(work),
      ]);
      expect([await victim.ended, victim.errors()]).toEqual([null, '']);
      const after = await host.runtime.branch(name);
      expect(
        (await host.log.read(branchStream(name), after.revision - 2, 2)).map(({ type }) => type),
      ).toEqual(['Chunk', 'Chunk']);
      expect(after.accepted === before.accepted).toBe(true);
    }
    await killedDuring({ fork: 'big/fork' }, 'big/fork');
    committed(await ck.createBranch('big/fork', { from: 'big/main' }));
    await killedDuring({ migrator }, 'big/main');
    const { head: migrated } = committed(await branch.migrate(migrator));
    await killedDuring({ restore: { to: loaded.seq } }, 'big/main');
    committed(await branch.restore({ to: loaded.seq }));
    await host.close();

    // A fresh fold passes over the orphaned chunks, and checks its root against the head.
    const reopened = await Host.open(options);
    const reader = clientOn(reopened);
    expect(await reader.branch('big/main').get('m/99999', { at: migrated.seq })).toEqual({ b: 9 });
    for (const name of ['big/main', 'big/fork']) {
      const records = await reader.branch(name).list();
      expect([
        records.length,
        records.every(({ path, value }) => (value as { a: number }).a === Number(path.at(-1))),
      ]).toEqual([RECORDS, true]);
    }
    await reopened.close();
  }, 400_000);
}
