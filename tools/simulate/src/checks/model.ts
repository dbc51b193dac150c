import type { DecidedEvent, LifecycleEvent, ProposalEvent } from '#kernel';
import type { Did, Fact, Head, Json, LifecycleRequest, Transition } from '#protocol';
import { KEYS } from '../cast.js';
import { demand, demandSame } from './violation.js';

// The sequential model. It shares no code with the kernel, and takes each change from the bytes that the
// client signed. From the log it takes only the order, the time, the verdict and the new head's digest.

const MARGIN_MS = 1000;

/** A branch between two events. */
export interface Moment {
  readonly head?: Head;
  readonly records: Readonly<Record<string, Json>>;
  /** Nobody, while the branch is frozen. */
  readonly writer: Did | null;
  readonly target?: Did;
  readonly epoch: number;
  readonly dirSeq: number;
  readonly delegates: readonly Did[];
  readonly revoked: readonly Did[];
}

export interface Decided {
  readonly event: ProposalEvent;
  readonly transition: Transition;
}

interface Scope {
  readonly owner: Did;
  readonly epoch: number;
  ended: boolean;
  retiredBelow: number;
}

const parse = (bytes: Uint8Array): unknown => JSON.parse(Buffer.from(bytes).toString());

export class BranchModel {
  now: Moment = { records: {}, writer: null, epoch: 0, dirSeq: 0, delegates: [], revoked: [] };
  /** Each with the size that the log had when it began. */
  readonly moments: [since: number, Moment][] = [[0, this.now]];
  /** In the order of decision. */
  readonly decided = new Map<string, Decided>();
  readonly commits: Decided[] = [];
  readonly effects = new Map<string, Json>();
  /** The size that the log had once each signed answer was in it. */
  readonly durableAt = new Map<string, number>();
  private readonly actions = new Set<string>();
  private readonly scopes = new Map<string, Scope>();
  private time = 0;

  constructor(readonly name: string) {}

  apply(event: DecidedEvent, logSize: number): void {
    const time = event.type === 'Maintenance' ? event.record.time : event.receipt.issuedAt;
    demand(time >= this.time, `Time runs back on ${this.name}.`);
    this.time = time;
    if (event.type === 'Maintenance') this.maintain(event.record.fact);
    else if (event.type === 'Lifecycle') this.handOff(event);
    else this.decide(event);
    this.durableAt.set((event.type === 'Maintenance' ? event.record : event.receipt).signature, logSize);
    this.moments.push([logSize, this.now]);
  }

  /** All that the branch was while the log grew from one size to another. */
  during(from: number, to: number): Moment[] {
    const first = this.moments.findLastIndex(([since]) => since <= from);
    return this.moments.filter(([since], index) => index >= first && since <= to).map(([, moment]) => moment);
  }

  private change(fields: Partial<Moment>): void {
    this.now = { ...this.now, ...fields };
  }

  private maintain(fact: Fact): void {
    const { delegates, revoked, epoch } = this.now;
    const others = (keys: readonly Did[]): Did[] =>
      keys.filter((key) => !('principal' in fact) || key !== fact.principal);
    if (fact.type === 'Allocated') {
      demand(!this.scopes.has(fact.scope), `The scope ${fact.scope} was opened twice.`);
      demand(!revoked.includes(fact.owner), 'A revoked key was given a scope.');
      this.scopes.set(fact.scope, { owner: fact.owner, epoch, ended: false, retiredBelow: 0 });
    }
    if (fact.type === 'Delegated') this.change({ delegates: [...delegates, fact.principal] });
    if (fact.type === 'Reinstated') this.change({ revoked: others(revoked) });
    if (fact.type === 'Revoked')
      this.change({ revoked: [...revoked, fact.principal], delegates: others(delegates) });
    for (const [name, scope] of this.scopes) {
      if (fact.type === 'Revoked' && fact.principal === scope.owner) scope.ended = true;
      if (fact.type === 'ScopesClosed' && fact.scopes.includes(name)) scope.ended = true;
      if (fact.type === 'Reclaimed' && fact.scope === name) scope.retiredBelow = fact.proposals;
    }
  }

  private handOff({ receipt, envelope }: LifecycleEvent): void {
    demand(!this.actions.has(receipt.id), `${receipt.id} has two results.`);
    this.actions.add(receipt.id);
    if (receipt.result !== 'Applied') return;
    const request = parse(envelope.payload) as LifecycleRequest;
    const { writer, target, epoch, dirSeq } = this.now;
    demand(request.expected.dirSeq === dirSeq, `${receipt.id} was applied to a row that had moved.`);
    const allowed = writer === null ? ['Retarget'] : target ? ['Fence', 'Abort'] : ['Prepare'];
    demand(allowed.includes(request.action), `${request.action} was applied out of turn.`);
    this.change({ dirSeq: dirSeq + 1 });
    if ('target' in request) this.change({ target: request.target });
    if (request.action === 'Abort') this.change({ target: undefined });
    if (request.action === 'Fence' || request.action === 'Retarget')
      this.change({ writer: null, epoch: epoch + 1, delegates: [] });
  }

  private decide(event: ProposalEvent): void {
    const { transition } = parse(event.envelope.payload) as { transition: Transition };
    const { id, kind } = transition;
    demand(!this.decided.has(id), `${id} has two outcomes.`);
    this.decided.set(id, { event, transition });
    const objections = this.objections(transition);
    const { reason } = event.receipt;
    if (event.type === 'Commit') {
      demandSame(objections, [], `What stood against the commit of ${id}`);
      return this.commit({ event, transition });
    }
    demand(reason !== 'StaleHead' || objections.includes('another head'), `${id} was not stale.`);
    demand(kind === 'HandoffActivate' || objections.length > 0, `${id} deserved no ${String(reason)}.`);
  }

  private objections(transition: Transition): string[] {
    const { id, signer, expected, deadline } = transition;
    const { head, writer, target, epoch, dirSeq, delegates, revoked } = this.now;
    const [name = '', number] = id.split('.p');
    const scope = this.scopes.get(name);
    demand(scope?.owner === signer, `${id} was decided for a key that does not own it.`);
    demand(Number(number) >= scope.retiredBelow, `${id} ran after it was reclaimed.`);
    const hasStanding = [KEYS.admin.key, writer ?? target, ...delegates].includes(signer);
    const activates = transition.kind === 'HandoffActivate';
    return Object.entries({
      'another head': (expected.type === 'Present' ? expected.head : undefined) !== head?.digest,
      'another epoch': transition.epoch !== epoch || scope.epoch !== epoch,
      'another row': transition.dirSeq !== dirSeq,
      'the deadline': deadline < this.time + MARGIN_MS,
      'a revocation': revoked.includes(signer) || scope.ended,
      'no standing': !hasStanding,
      'a fence': head !== undefined && writer === null && !activates,
      'no such handoff': activates && (writer !== null || transition.reference.target !== target),
    }).flatMap(([objection, holds]) => (holds ? [objection] : []));
  }

  private commit(decided: Decided): void {
    const { event, transition } = decided;
    const records = { ...this.now.records };
    demandSame(event.head?.seq, this.commits.length, `The seq of ${transition.id}`);
    this.commits.push(decided);
    for (const operation of transition.operations ?? []) {
      if (operation.op === 'put') records[operation.path] = operation.value;
      if (operation.op === 'delete') delete records[operation.path];
      if (operation.op !== 'effect') continue;
      demand(!this.effects.has(operation.id), `The effect ${operation.id} was accepted twice.`);
      this.effects.set(operation.id, operation.payload);
    }
    this.change({ head: event.head, records });
    if (transition.kind === 'BranchCreate') this.change({ writer: transition.reference.writer });
    if (transition.kind === 'HandoffActivate')
      this.change({ writer: transition.reference.target, target: undefined, dirSeq: this.now.dirSeq + 1 });
  }
}
