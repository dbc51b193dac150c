import { encodeStandard } from '#canon';
import {
  canonicalJson,
  digestBytes,
  formatId,
  hasCode,
  KernelError,
  LIMITS,
  randomNonce,
  signEnvelope,
  toUtf8,
  type BranchInfo,
  type BranchName,
  type Did,
  type Expectation,
  type IdFamily,
  type LifecycleOutcome,
  type LifecycleRequest,
  type Outcome,
} from '#protocol';
import { changeFields, type Intent } from './change.js';
import type { Session, SignedProposal } from './session.js';

const DEFAULT_LIFETIME_MS = 15 * 60_000;

/** What a proposal is signed against. `writer` is whose epoch it is, and is absent before genesis. */
export interface Base {
  readonly expected: Expectation;
  readonly epoch: number;
  readonly dirSeq: number;
  readonly writer?: Did;
}

export const ABSENT: Base = { expected: { type: 'Absent' }, epoch: 0, dirSeq: 0 };

export function baseOf(
  { head, epoch, dirSeq, writer, handoff }: BranchInfo,
  digest: string = head.digest,
): Base {
  return { expected: { type: 'Present', head: digest }, epoch, dirSeq, writer: writer ?? handoff?.target };
}

interface Lease {
  readonly scope: string;
  readonly writer: Did;
  readonly epoch: number;
  readonly next: Record<IdFamily, number>;
}

function nextId(lease: Lease, family: IdFamily): string {
  return formatId(family, lease.scope, lease.next[family]++);
}

/** Signs for one branch, under an allocation of this process's own, so its counters need no coordination. */
export class Proposer {
  private lease: Lease | undefined;
  private opening: Promise<Lease> | undefined;

  constructor(
    private readonly session: Session,
    private readonly branch: BranchName,
  ) {}

  async sign(base: Base, intent: Intent, lifetimeMs?: number): Promise<string> {
    return this.signedUnder(await this.leaseFor(base), base, intent, lifetimeMs).envelope;
  }

  propose(base: Base, intent: Intent, lifetimeMs?: number): Promise<Outcome> {
    return this.withLease(base, (lease) =>
      this.session.send(this.signedUnder(lease, base, intent, lifetimeMs)),
    );
  }

  /** `requests` is given the ids in advance, so that one request can name another. */
  lifecycle(base: Base, requests: (firstId: string) => LifecycleRequest[]): Promise<LifecycleOutcome[]> {
    const { signer, trust } = this.session;
    return this.withLease(base, (lease) => {
      const header = {
        typ: 'ck-lifecycle',
        deployment: trust.deployment,
        branch: this.branch,
        scope: lease.scope,
      } as const;
      const all = requests(formatId('actions', lease.scope, lease.next.actions));
      return this.session.lifecycle(
        all.map((each) =>
          signEnvelope({ ...header, lid: nextId(lease, 'actions') }, canonicalJson(each), signer),
        ),
      );
    });
  }

  /** These errors say that nothing was decided under the old allocation, so signing anew repeats nothing. */
  private async withLease<T>(base: Base, send: (lease: Lease) => Promise<T>): Promise<T> {
    const lease = await this.leaseFor(base);
    try {
      return await send(lease);
    } catch (error) {
      if (!hasCode(error, 'RetiredIdentifier', 'DeadAllocation', 'UnknownAllocation')) throw error;
      if (this.lease === lease) this.lease = undefined;
      return send(await this.leaseFor(base));
    }
  }

  private async leaseFor({ epoch, writer }: Base): Promise<Lease> {
    const { lease } = this;
    if (lease?.epoch === epoch && lease.writer === (writer ?? lease.writer)) return lease;
    try {
      return await (this.opening ??= this.allocate().finally(() => (this.opening = undefined)));
    } catch (error) {
      // A fenced key gets no new allocation. Under its old one it gets a receipt that says why.
      if (lease && hasCode(error, 'Forbidden')) return lease;
      throw error;
    }
  }

  private async allocate(): Promise<Lease> {
    const { scope, writer, epoch } = await this.session.command(
      { type: 'Allocate', branch: this.branch },
      'Allocated',
    );
    return (this.lease = { scope, writer, epoch, next: { proposals: 0, effects: 0, actions: 0 } });
  }

  private signedUnder(
    lease: Lease,
    { expected, epoch, dirSeq }: Base,
    intent: Intent,
    lifetimeMs = DEFAULT_LIFETIME_MS,
  ): SignedProposal {
    const { signer, trust } = this.session;
    const claims = { deployment: trust.deployment, branch: this.branch };
    const change = changeFields(intent, () => nextId(lease, 'effects'));
    const id = formatId('proposals', lease.scope, lease.next.proposals);
    const deadline = Date.now() + Math.ceil(lifetimeMs);
    const own = { id, signer: signer.key, nonce: randomNonce(), expected, epoch, dirSeq, deadline };
    const fields = Object.assign(change, claims, own);
    const { nquads, document } = encodeStandard(fields);
    const signature = signer.sign(digestBytes('TransitionV1', nquads));
    const raw = toUtf8(`{"signature":"${signature}","transition":${document}}`);
    const envelope = signEnvelope(
      { typ: 'ck-proposal', ...claims, scope: lease.scope, pid: id },
      raw,
      signer,
    );
    if (envelope.length > LIMITS.envelopeBytes) {
      throw new KernelError(
        'TooLarge',
        `A proposal may be up to ${LIMITS.proposalBytes} bytes. Split the change into smaller ones.`,
      );
    }
    // Only now, because an id that is never sent leaves a gap that holds reclamation back.
    lease.next.proposals += 1;
    return { envelope, branch: this.branch, id, raw: digestBytes('WireInputV1', raw) };
  }
}
