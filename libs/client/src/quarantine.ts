import {
  checkOptions,
  KernelError,
  signObject,
  transitionSchema,
  type Attempt,
  type HeldAttempt,
  type Outcome,
} from '#protocol';
import type { BranchReader } from './branch-reader.js';
import type { Intent } from './change.js';
import type { Channel } from './channel.js';
import { listing, type Listing } from './pages.js';
import { ABSENT } from './proposer.js';

const APPROVAL_LIFETIME_MS = 10 * 60_000;

/** The change that an attempt was signed for, ready to be proposed under a new id. */
export function intentOf({ outcome, transition }: Attempt): Intent & { expect?: string } {
  const parsed = transitionSchema.safeParse(transition).data;
  if (!parsed)
    throw new KernelError(
      'InvalidInput',
      `${outcome.id} was never a valid proposal. Mend it, and propose it anew.`,
    );
  const { kind, reference, operations, schemas, authority, note, expected } = parsed;
  const requirements = parsed.requirements.filter(({ type }) => type !== 'approval');
  const expect = expected.type === 'Present' ? expected.head : undefined;
  return { kind, reference, operations, schemas, authority, requirements, note, expect };
}

/** The proposals that policy has held for review. */
export class Quarantine {
  readonly #channel: Channel;
  readonly #reader: BranchReader;

  /** @internal */
  constructor(channel: Channel, reader: BranchReader) {
    this.#channel = channel;
    this.#reader = reader;
  }

  /** Oldest first. `after` is a `revision`. */
  list(options: { author?: string; after?: number; limit?: number } = {}): Listing<HeldAttempt> {
    checkOptions('quarantine.list', options, ['author', 'after', 'limit']);
    const { session, branch } = this.#channel;
    const author = options.author === undefined ? undefined : session.identity.principal(options.author);
    return listing<HeldAttempt, number>(options.limit, options.after, async (after, limit) => {
      const { attempts, next } = await session.read('quarantine', { branch, author, after, limit });
      return [attempts, next];
    });
  }

  show(id: string, options: { offset?: number; limit?: number } = {}): Promise<Attempt> {
    return this.#reader.attempt(id, options);
  }

  /** Proposes the held change again under a new id, with this key's approval. The reviewer is never the author. */
  async approve(id: string): Promise<Outcome> {
    const attempt = await this.show(id, { limit: 1 });
    const { receipt } = attempt.outcome;
    if (receipt.type !== 'QuarantineReceiptV1' || !attempt.waiting) {
      throw new KernelError('NotFound', `${id} is not waiting for review. See \`ck quarantine list\`.`);
    }
    const { branch, session, proposer } = this.#channel;
    const body = {
      type: 'approval',
      branch,
      attempt: id,
      review: receipt.review,
      expiresAt: Date.now() + APPROVAL_LIFETIME_MS,
    } as const;
    const approval = signObject('WitnessV1', body, session.signer).value;
    const held = intentOf(attempt);
    const requirements = [...(held.requirements ?? []), { type: 'approval', approval } as const];
    const intent = { ...held, requirements, link: { attempt: id, author: receipt.principal } };
    return intent.kind === 'BranchCreate' ? proposer.propose(ABSENT, intent) : this.#channel.write(intent);
  }

  /** Ends the wait without a change. Its author may also do this. */
  async dismiss(id: string): Promise<void> {
    const { session, branch } = this.#channel;
    await session.command({ type: 'Dismiss', branch, attempt: id }, 'Dismissed');
  }
}
