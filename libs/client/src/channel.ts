import {
  digestSchema,
  parseOrThrow,
  type BranchInfo,
  type BranchName,
  type Head,
  type Outcome,
  type Stage,
} from '#protocol';
import type { Intent } from './change.js';
import { Lock } from './lock.js';
import { baseOf, Proposer, type Base } from './proposer.js';
import { backOff } from './retry.js';
import type { Session } from './session.js';

const DEFAULT_ATTEMPTS = 100;
const LONGEST_PAUSE_MS = 250;
const LONGEST_DEFER_PAUSE_MS = 10_000;
/** Where losing a race can show. At any other stage, the head was still the one expected or played no part. */
const RACE_STAGES: readonly Stage[] = [
  'CandidateDerivation',
  'PolicyAuthorization',
  'ExpectedHead',
  'Lifecycle',
  'FreshnessInitial',
];

export interface WriteOptions {
  /** Commit only on this head. Without it, a write that loses a race is made again on the new head. */
  expect?: string | Head;
  /** How many times to try before returning the last Reject. The default is 100. */
  attempts?: number;
  /** How many times to resubmit after a Defer, each linked to the last. The default is 0. */
  resubmits?: number;
  /** How long the proposal stays valid. The default is 15 minutes. */
  expiresInMs?: number;
  /** A line for the log. It replaces any note in the change itself. */
  note?: string;
}

export const WRITE_OPTIONS = ['expect', 'attempts', 'resubmits', 'expiresInMs', 'note'] as const;

function expectedDigest({ expect }: WriteOptions): string | undefined {
  return expect === undefined
    ? undefined
    : parseOrThrow(digestSchema, typeof expect === 'string' ? expect : expect.digest, 'The expected head');
}

const sameBase = (a: BranchInfo, b: BranchInfo): boolean =>
  a.head.digest === b.head.digest && a.dirSeq === b.dirSeq;

/** One client's line to one branch: it reads the row, proposes on it, and tries again after a lost race. */
export class Channel {
  readonly proposer: Proposer;
  /** This client's own writes take turns, since all but one of those on a single head would be rejected. */
  private readonly sending = new Lock();
  private readonly retrying = new Lock();
  /** The row after this client's last commit, and whether nobody else had written before that one either. */
  private own: { info: BranchInfo; alone: boolean } | undefined;

  constructor(
    readonly session: Session,
    readonly branch: BranchName,
  ) {
    this.proposer = new Proposer(session, branch);
  }

  info(): Promise<BranchInfo> {
    return this.session.readAtHead(this.branch, () => this.session.read('branch', { branch: this.branch }));
  }

  /** For a history that was restored on purpose. */
  forget(): Promise<void> {
    this.own = undefined;
    return this.session.heads.forget(this.branch);
  }

  async base(options: WriteOptions): Promise<Base> {
    return baseOf(await this.info(), expectedDigest(options));
  }

  /** For a change that depends on nothing that was read. A lone writer skips reading the head. */
  write(intent: Intent, options: WriteOptions = {}): Promise<Outcome> {
    return this.repeat(options, (link) =>
      this.sending.run(async () => {
        const info = this.own?.alone && options.expect === undefined ? this.own.info : await this.info();
        return this.send(info, { ...intent, link: link ?? intent.link }, options);
      }),
    );
  }

  /** For a change that is computed from the head. `compute` runs again for each attempt. */
  update(compute: (info: BranchInfo) => Promise<Intent>, options: WriteOptions = {}): Promise<Outcome> {
    const attempt = async (link: Intent['link'], mayYield: boolean): Promise<Sent | undefined> => {
      const info = await this.info();
      const intent = await compute(info);
      return this.sending.run(async () => {
        const overtaken = (this.own?.info.head.seq ?? -1) > info.head.seq;
        return overtaken && mayYield
          ? undefined
          : this.send(info, { ...intent, link: link ?? intent.link }, options);
      });
    };
    let first = true;
    return this.repeat(options, (link, mayYield) => {
      if (!first) return this.retrying.run(() => attempt(link, mayYield));
      first = false;
      return attempt(link, mayYield);
    });
  }

  private async send(info: BranchInfo, intent: Intent, options: WriteOptions): Promise<Sent> {
    const before = this.own;
    this.own = before && { ...before, alone: false };
    const outcome = await this.proposer.propose(
      baseOf(info, expectedDigest(options)),
      options.note === undefined ? intent : { ...intent, note: options.note },
      options.expiresInMs,
    );
    if (outcome.disposition === 'Commit' && intent.kind !== 'HandoffActivate') {
      this.own = { info: { ...info, head: outcome.head }, alone: !!before && sameBase(before.info, info) };
    }
    return { info, outcome };
  }

  /** `attempt` may give nothing if it knows already that it has lost, unless its Reject is the answer. */
  private async repeat(
    options: WriteOptions,
    attempt: (link: Intent['link'], mayYield: boolean) => Promise<Sent | undefined>,
  ): Promise<Outcome> {
    const attempts = options.expect === undefined ? (options.attempts ?? DEFAULT_ATTEMPTS) : 1;
    let link: Intent['link'];
    for (let tries = 1, defers = 0; ;) {
      const made = await attempt(link, tries < attempts);
      if (made?.outcome.disposition === 'Defer' && defers < (options.resubmits ?? 0)) {
        link = { attempt: made.outcome.id };
        await backOff(6 + defers++, LONGEST_DEFER_PAUSE_MS);
        continue;
      }
      if (made && (tries >= attempts || !(await this.lostRace(made)))) return made.outcome;
      if (made && tries > 1) await backOff(tries - 1, LONGEST_PAUSE_MS);
      tries += 1;
    }
  }

  private async lostRace({ info, outcome }: Sent): Promise<boolean> {
    if (outcome.disposition !== 'Reject' || !RACE_STAGES.includes(outcome.stage)) return false;
    return !sameBase(info, await this.info());
  }
}

interface Sent {
  readonly info: BranchInfo;
  readonly outcome: Outcome;
}
