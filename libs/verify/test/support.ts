import { splitEvent } from '#kernel';
import { originOf, signCheckpoint } from '#proofs';
import { DEFAULT_GENESIS, toBase64Url, type Authority } from '#protocol';
import type { Report } from '#verify';
import { admin, alice, bob, put, SIGNERS, World, type TestBranch } from '../../kernel/test/world.js';
import { plainPath, plainRoot } from './plain-tree.js';

// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Lines = any[];

export const textOf = (lines: Lines) => lines.map((line) => `${JSON.stringify(line)}\n`).join('');

/** The four statuses in order, such as `established failed unavailable unavailable`. */
export const statuses = ({ findings }: Report) =>
  Object.values(findings)
    .map(({ status }) => status)
    .join(' ');

export const leavesOf = (branch: TestBranch) => branch.stored.map(({ data }) => splitEvent(data).line);

/** A second producer of exports, written from the wire format. It signs whatever the branch holds. */
export function exported(branch: TestBranch, header: object = {}): Lines {
  const leaves = leavesOf(branch);
  const { name, world, fold } = branch;
  const body = {
    size: leaves.length,
    root: plainRoot(leaves),
    time: world.now,
    head: fold.accepted?.row.head,
  };
  const checkpoint = signCheckpoint(originOf('test', name), body, SIGNERS.checkpoint);
  const first = { format: 'ck-export/1', branch: name, checkpoint, history: true, content: true };
  const events = branch.stored.map(({ data }, revision) => ({
    revision,
    skeleton: JSON.parse(Buffer.from(leaves[revision]!).toString()),
    proof: plainPath(revision, leaves, true),
    payload: toBase64Url(splitEvent(data).payload),
  }));
  return [{ ...first, restorations: [], ...header }, ...events];
}

const HOLDING: Authority = {
  ...DEFAULT_GENESIS,
  policy: {
    rules: [{ name: 'profile', when: "changes.exists(c, c.path.under('profile'))", decision: 'Quarantine' }],
  },
};

/** A short history with every kind of receipt. It comes out the same each time. */
export function shortHistory() {
  const world = new World();
  const writer = world.create({ writer: alice, genesis: HOLDING });
  const { branch } = writer;
  const first = writer.write(put('memory/city', 'Lisbon'), writer.effect());
  world.now += 1000;
  writer.propose({ operations: [put('memory/city', 'Porto')], expected: first.receipt.proposal.expected });
  writer.propose({ operations: [put('profile/name', 'Ada')] });
  writer.propose({ requirements: [{ type: 'evaluator', provider: 'judge' }] });
  const operator = branch.allocate(admin);
  const reference = { checkpoint: branch.heads[0]!.head, mask: { prefixes: ['memory'], paths: [] } };
  operator.commit({ kind: 'Restoration', reference }, { checkpoint: branch.heads[0] });
  const restorations = [[branch.fold.revision - 1, 0]];
  operator.step('Prepare', { target: bob.key });
  return { world, branch, writer, first, lines: exported(branch, { restorations }) };
}
