import { isProposalEvent, isStopped, screen, splitEvent, type ProposalEvent } from '#kernel';
import type { StoredEvent } from '#log';
import { joinEnvelope, parseEnvelope, profileDigest, verifySignature, type Transition } from '#protocol';
import { loadEvent } from '#runtime';
import type { Host } from '../host.js';

/** What a recorded proposal asked for, if it passes screening under the profile that it was decided by. */
export async function transitionOf(
  host: Host,
  { envelope, receipt }: ProposalEvent,
): Promise<Transition | undefined> {
  const { trust, signers } = host.custody();
  const profile = trust.profiles.find((each) => profileDigest(each) === receipt.profile) ?? trust.profiles[0];
  const screened = await screen(parseEnvelope('ck-proposal', joinEnvelope(envelope)), {
    trust: { ...trust, profiles: [profile] },
    signers,
    verify: verifySignature,
    now: host.runtime.now,
  });
  return isStopped(screened) ? undefined : screened.transition;
}

/** The `seq` that this event restores from, if it is a restoration that came as far as reading it. */
export async function restoredSeq(host: Host, stored: StoredEvent): Promise<number | undefined> {
  const { line } = splitEvent(stored.data);
  if (!Buffer.from(line.buffer, line.byteOffset, line.length).includes('"kind":"Restoration"'))
    return undefined;
  const event = await loadEvent(host.log, stored);
  const transition = isProposalEvent(event) ? await transitionOf(host, event) : undefined;
  return transition?.kind === 'Restoration' ? transition.reference.checkpoint.seq : undefined;
}
