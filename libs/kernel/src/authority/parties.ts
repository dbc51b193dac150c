import type { Transition, Trust } from '#protocol';
import type { Branch } from '../branch.js';
import type { Actor } from './grants.js';
import { actorOn } from './standing.js';

/** Who answers for a proposal. With an approval, the signer is the reviewer and the author is named. */
export interface Parties {
  readonly author: Actor;
  readonly reviewer?: Actor;
}

export function partiesOf(branch: Branch, transition: Transition, trust: Trust, time: number): Parties {
  const signer = actorOn(branch, transition.signer, trust, time);
  const author = transition.link?.author;
  return author === undefined
    ? { author: signer }
    : { author: actorOn(branch, author, trust, time), reviewer: signer };
}
