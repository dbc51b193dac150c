import type { Branch } from '#kernel';
import type { Source } from '#protocol';

/**
 * The latest head that both sides have seen: from the last fork or merge between them, or else the earlier of
 * their fork points from a common parent.
 */
export function mergeBase(target: Branch, source: Branch): Source | undefined {
  const taken = target.sources.get(source.name);
  const given = source.sources.get(target.name);
  if (taken && (!given || taken.time >= given.time)) return { branch: source.name, head: taken.head };
  if (given) return { branch: target.name, head: given.head };
  for (const [branch, ours] of target.sources) {
    const theirs = source.sources.get(branch);
    if (theirs) return { branch, head: ours.head.seq <= theirs.head.seq ? ours.head : theirs.head };
  }
  return undefined;
}
