import { describe, expect, it } from 'vitest';
import { committed } from '../../support/assertions.js';
import { file, user } from '../../support/cli.js';
import type { Deployed } from '../../support/deployment.js';
import { launch } from '../../support/processes.js';

const WRITERS = 10;

type Write = (branch: string, change: ReturnType<typeof changeOf>) => Promise<unknown>;

const changeOf = (token: string) => ({
  operations: [
    { op: 'put' as const, path: `m/${token}`, value: token },
    { op: 'effect' as const, connector: 'burst', payload: token },
  ],
});

export function killed(ck: Deployed) {
  /** The other process has a kernel of its own behind the same front, and dies while its writers go on. */
  async function survives(front: string, branchCount: number, write: Write) {
    const branches: string[] = [];
    while (branches.length < branchCount) branches.push((await ck.branch()).name);
    // Its own topics, or this group would wait for the dead member's session to end.
    const kafka = ck.setup.kafka && {
      ...ck.setup.kafka,
      topicPrefix: `${ck.setup.kafka.topicPrefix}-killed`,
    };
    const job = { data: ck.folder.path, branches, front, kafka, writers: WRITERS };
    const other = launch(['test/programs/die-writing.mjs', JSON.stringify(job)]);
    await other.line(/^there-/);
    const here = Array.from({ length: WRITERS }, (_, n) => `here-${n}`);
    await Promise.all(here.map((token, n) => write(branches[n % branchCount]!, changeOf(token))));
    other.child.stdin.end();
    expect([await other.ended, other.errors()]).toEqual([null, '']);

    await ck.restart();
    const stored = [];
    for (const name of branches) {
      const branch = ck.admin.branch(name);
      const tokens = Object.values(await branch.getAll('m'));
      // This also holds the commits that nobody heard of to "both or neither", and each to one time.
      const effects = await ck.admin.outbox.list({ branch: name });
      expect(effects.map(({ seq }) => seq)).toEqual(tokens.map((_, n) => n + 1));
      expect((await branch.head()).seq).toBe(tokens.length);
      stored.push(...tokens);
    }
    expect(other.lines.length).toBeGreaterThan(WRITERS);
    expect(stored).toEqual(expect.arrayContaining([...here, ...other.lines]));
  }

  describe('two processes with ten writers each, a kill and a restart', () => {
    it('keep every acknowledged write, each with its effect', () =>
      survives(ck.front, 1, async (name, change) => committed(await ck.admin.branch(name).propose(change))));

    if (ck.front !== 'embedded') return;
    // Each command has a kernel of its own, and twenty on one branch would mostly be retrying.
    it('do so on the command line', () =>
      survives('cli', 5, (name, change) => user(ck.folder.path).ok('propose', name, file(change))));
  });
}
