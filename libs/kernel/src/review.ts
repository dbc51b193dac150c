import {
  digestBytes,
  digestOf,
  isUnder,
  LIMITS,
  utf8Length,
  type Digest,
  type Prefix,
  type Transition,
} from '#protocol';
import { getRecord, getRecordDigest } from '#state';
import type { Replaced } from './events/types.js';
import type { Candidate } from './preparation/candidate.js';

/** Past this many paths, a reviewer must hold their common prefix, so that a quarantine row stays small. */
const REACH_PATHS = 32;

function commonPrefix(paths: readonly Prefix[]): Prefix {
  let prefix = paths[0] ?? '';
  for (const path of paths) {
    while (!isUnder(path, prefix)) prefix = prefix.slice(0, Math.max(0, prefix.lastIndexOf('/')));
  }
  return prefix;
}

/** What a reviewer needs `review` and `read` on. Anything but records takes the whole branch. */
export function reachOf(
  transition: Transition,
  { changes, schemas, effects }: Pick<Candidate, 'changes' | 'schemas' | 'effects'>,
): Prefix[] {
  const others = schemas.length + effects.length + transition.authority.length;
  if (others > 0 || changes.length === 0 || transition.kind !== 'Ordinary') return [''];
  const paths = changes.map(({ path }) => path);
  return paths.length <= REACH_PATHS ? paths : [commonPrefix(paths)];
}

/** `seq` is that of the head which the candidate was derived from. */
export function replacedBy({ base, changes }: Candidate, seq: number): Replaced {
  const before = changes.map(({ path }) => getRecord(base, path) ?? null);
  let bytes = 0;
  return before.every((text) => (bytes += utf8Length(text ?? '')) <= LIMITS.heldBytes) ? { before } : { seq };
}

/**
 * `ReviewV1`: all that a reviewer approves. Effect ids are left out, because the resubmission has its own.
 * `before` is the record's salted digest, so an author who may not read it cannot test guesses.
 */
export function reviewDigest(
  attempt: { id: string; nonce: string },
  transition: Transition,
  { base, changes, schemas, effects }: Candidate,
): Digest {
  return digestOf('ReviewV1', {
    attempt: attempt.id,
    nonce: attempt.nonce,
    kind: transition.kind,
    reference: transition.reference,
    changes: changes.map(({ path, value }) => ({
      path,
      before: getRecordDigest(base, path) ?? null,
      after: value === undefined ? null : digestBytes('ReviewValueV1', value),
    })),
    schemas,
    effects: effects.map(({ connector, payload }) => ({ connector, payload })),
    authority: transition.authority,
  });
}
