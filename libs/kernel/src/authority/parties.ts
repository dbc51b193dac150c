import type { Transition, Trust } from '#protocol';
import type { Branch } from '../branch.js';
import type { Parties } from './authorize.js';
import { actorOn } from './standing.js';

export function partiesOf(branch: Branch, transition: Transition, trust: Trust, time: number): Parties {
  const signer = actorOn(branch, transition.signer, trust, time);
  const author = transition.link?.author;
  return author === undefined
    ? { author: signer }
    : { author: actorOn(branch, author, trust, time), reviewer: signer };
}
