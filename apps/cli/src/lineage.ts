import type { Head, LogEntry } from '#protocol';

/** `partial` means that no break shows, but that commits were left out. */
export type Lineage = { lineage: 'unbroken' | 'partial' } | { lineage: 'broken'; brokenAt: number };

/** Follows parent digests from the branch's head down to the genesis. The commits are newest first. */
export function checkLineage(commits: readonly Pick<LogEntry, 'head' | 'parent'>[], top: Head): Lineage {
  let next: { seq: number; digest: string | null } = top;
  let whole = true;
  for (const { head, parent } of commits) {
    const misplaced = head.seq > next.seq || (head.seq === 0) !== (parent === null);
    if (misplaced || (head.seq === next.seq && head.digest !== next.digest)) {
      return { lineage: 'broken', brokenAt: head.seq };
    }
    whole &&= head.seq === next.seq;
    next = { seq: head.seq - 1, digest: parent };
  }
  return { lineage: whole && next.seq < 0 ? 'unbroken' : 'partial' };
}
