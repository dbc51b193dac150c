import { setImmediate as breathe } from 'node:timers/promises';
import { branchStream, isProposalEvent, readSkeleton, splitEvent, type Branch, type Content } from '#kernel';
import { readStream, type EventLog, type StoredEvent } from '#log';
import { KernelError, type BranchName, type CommitReceipt, type Head, type Witness } from '#protocol';
import { loadEvent, requireIntact } from './events.js';

const SCAN_EVENTS = 8;

export interface Commit {
  readonly revision: number;
  readonly head: Head;
  readonly receipt: CommitReceipt;
  readonly content: Content;
  readonly witnesses: readonly Witness[];
}

export async function* readCommits(
  log: EventLog,
  branch: BranchName,
  from = 0,
  to?: number,
): AsyncGenerator<Commit> {
  for await (const stored of readStream(log, branchStream(branch), from, to)) {
    if (requireIntact(stored).type !== 'Commit') continue;
    const event = await loadEvent(log, stored);
    if (!isProposalEvent(event) || event.receipt.type !== 'CommitReceiptV1' || !event.head || !event.content)
      continue;
    const { head, receipt, content, witnesses = [] } = event;
    yield { revision: stored.revision, head, receipt, content, witnesses };
  }
}

export type FoundCommit = Pick<Commit, 'revision' | 'head' | 'receipt'>;

function commitIn(stored: StoredEvent): FoundCommit | undefined {
  if (requireIntact(stored).type !== 'Commit') return undefined;
  const skeleton = readSkeleton(splitEvent(stored.data).line);
  if (skeleton.type !== 'Commit' || skeleton.receipt.type !== 'CommitReceiptV1' || !skeleton.head)
    return undefined;
  return { revision: stored.revision, head: skeleton.head, receipt: skeleton.receipt };
}

async function firstCommit(
  log: EventLog,
  stream: string,
  from: number,
  to: number,
): Promise<FoundCommit | undefined> {
  // Most events are commits, so one is tried before a whole page is read.
  for (let start = from, count = 1; start < to; start += count, count = SCAN_EVENTS) {
    for await (const stored of readStream(log, stream, start, Math.min(start + count, to))) {
      const commit = commitIn(stored);
      if (commit) return commit;
    }
    // SQLite never waits, and a long run of refusals must not hold up other branches.
    await breathe();
  }
  return undefined;
}

/** The commit with this `seq`, if the fold has it. The stream is bisected, so no index has to catch up first. */
export async function findCommit(
  log: EventLog,
  branch: Branch,
  seq: number,
): Promise<FoundCommit | undefined> {
  const latest = branch.accepted?.row.head.seq ?? -1;
  if (seq > latest) return undefined;
  // Each commit takes a revision, so heads that are n apart are at least n events apart.
  for (let from = seq, to = branch.revision - (latest - seq); from < to;) {
    const middle = Math.floor((from + to) / 2);
    const found = await firstCommit(log, branchStream(branch.name), middle, to);
    if (found?.head.seq === seq) return found;
    if (!found) to = middle;
    else if (found.head.seq < seq) from = found.revision + (seq - found.head.seq);
    else to = Math.min(middle, found.revision + 1 - (found.head.seq - seq));
  }
  throw new KernelError('DamagedStore', `The log has lost the commit of head ${seq}. Run \`ck fsck\`.`);
}
