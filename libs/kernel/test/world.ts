import * as kernel from '#kernel';
import type { Branch, DecidedEvent, EncodedEvent, Inputs, KernelEnv, Screened, Subject } from '#kernel';
import {
  canonicalJson,
  DEFAULT_GENESIS,
  digestBytes,
  firstSegment,
  openEnvelope,
  parseId,
  signEnvelope,
  verifySignature,
  type Authority,
  type BranchRow,
  type Envelope,
  type Fact,
  type Grant,
  type Head,
  type Json,
  type Maintenance,
  type Signer,
} from '#protocol';
import { getRecord, type State } from '#state';
import { Agent, type Fields } from './agent.js';
import { admin, alice, SIGNERS, TRUST } from './keys.js';

export * from './agent.js';
export * from './keys.js';

export const START = Date.UTC(2030, 0, 1);

/** A deployment in memory: real keys, real events, and a clock that only a test moves. */
export class World {
  now = START;
  /** The clock's next readings. When they run out, it stays at the last. */
  readings: number[] = [];
  env: KernelEnv = {
    trust: TRUST,
    verify: verifySignature,
    signers: SIGNERS,
    now: () => (this.now = this.readings.shift() ?? this.now),
  };
  readonly branches = new Map<string, TestBranch>();
  private readonly subjects = new Map<string, Subject>();
  private nonces = 0;

  nonce(): string {
    return (this.nonces++).toString(16).padStart(32, '0');
  }

  branch(name = 'ada/main'): TestBranch {
    const branch = this.branches.get(name) ?? new TestBranch(this, name);
    this.branches.set(name, branch);
    return branch;
  }

  subject(name = 'ada'): Subject {
    return this.subjects.get(name) ?? kernel.emptySubject(name);
  }

  signCommand(signer: Signer, fields: Fields): string {
    const common = { deployment: this.env.trust.deployment, id: this.nonce(), deadline: this.now + 60_000 };
    return signEnvelope({ typ: 'ck-command' }, canonicalJson({ ...common, ...fields }), signer);
  }

  /** Gives the new record, or the revision at which the command was applied before. */
  submitCommand(text: string): Maintenance | number {
    const { env } = this;
    const { trust } = env;
    const signed = kernel.readCommand(openEnvelope('ck-command', text, env.verify), trust.deployment);
    const { principal, command } = signed;
    const stream = 'subject' in command ? this.subject(command.subject) : this.branch(command.branch).fold;
    const time = kernel.readClock(env, stream.time);
    const prior = kernel.admitCommand(stream, signed, time);
    if (prior !== undefined) return prior;
    const onSubject = (subject: Subject, fact: Fact): Maintenance => {
      const event = kernel.recordFact(subject, fact, time, env, signed);
      this.subjects.set(subject.name, kernel.evolveSubject(subject, event));
      return event.record;
    };
    if ('subject' in command) {
      const subject = this.subject(command.subject);
      return onSubject(subject, kernel.decideSubjectCommand(subject, principal, command, trust, time));
    }
    const branch = this.branch(command.branch);
    let fact: Fact;
    if (command.type === 'OpenCreation') {
      const subject = this.subject(firstSegment(branch.name));
      const registered = kernel.registerBranch(subject, principal, branch.name, trust, time);
      if (registered) onSubject(subject, registered);
      fact = kernel.openCreation(branch.fold, subject, trust.deployment, time);
    } else fact = kernel.decideCommand(branch.fold, principal, command, trust, time);
    const { record } = branch.append(kernel.recordFact(branch.fold, fact, time, env, signed));
    if (fact.type === 'Allocated') branch.retain(kernel.closeOldScopes(branch.fold, fact));
    return record;
  }

  command(signer: Signer, fields: Fields): Maintenance {
    return this.submitCommand(this.signCommand(signer, fields)) as Maintenance;
  }

  configure(creators: Signer[], genesis: Authority = DEFAULT_GENESIS, subject = 'ada'): void {
    const rules = { creators: creators.map(({ key }) => key), genesis };
    const replaces = this.subject(subject).version;
    this.command(admin, { type: 'ConfigureSubject', subject, replaces, ...rules });
  }

  /** Creates a branch, and gives its writer. */
  create({ name = 'ada/main', writer = alice, genesis = DEFAULT_GENESIS } = {}): Agent {
    this.configure([writer], genesis, firstSegment(name));
    const agent = this.branch(name).open(writer);
    agent.commit(agent.creation());
    return agent;
  }
}

/** A double of the runtime's writer: one branch's stream in memory, driven in the same order. */
export class TestBranch {
  fold: Branch;
  /** By revision, as a log would hold them. */
  readonly stored: EncodedEvent[] = [];
  readonly events = new Map<number, DecidedEvent>();
  /** By `seq`. */
  readonly heads: { head: Head; state: State }[] = [];

  constructor(
    readonly world: World,
    readonly name: string,
  ) {
    this.fold = kernel.emptyBranch(name);
  }

  get accepted(): kernel.Accepted {
    if (!this.fold.accepted) throw new Error(`${this.name} has not been created.`);
    return this.fold.accepted;
  }

  get row(): BranchRow {
    return this.accepted.row;
  }

  read(path: string): Json | undefined {
    const text = getRecord(this.accepted.state, path);
    return text === undefined ? undefined : (JSON.parse(text) as Json);
  }

  append<E extends DecidedEvent>(event: E, successor?: State): E {
    const encoded = kernel.encodeEvent(event);
    const staged = encoded.slice(1).reduce((fold) => kernel.evolve(fold, { type: 'Chunk' }), this.fold);
    this.fold = kernel.evolve(staged, event, successor);
    this.stored.push(...encoded);
    this.events.set(staged.revision, event);
    if (event.type === 'Commit') this.heads.push({ head: this.row.head, state: this.accepted.state });
    return event;
  }

  retain(fact: Fact | undefined): void {
    if (fact) this.append(kernel.recordFact(this.fold, fact, this.fold.time, this.world.env));
  }

  decodeAt(revision: number): Promise<kernel.KernelEvent> {
    const readChunks = async (from: number, count: number) =>
      this.stored.slice(from, from + count).map(({ data }) => data);
    return kernel.decodeEvent({ data: this.stored[revision]!.data, revision }, readChunks);
  }

  /** The fold of the stored bytes alone. */
  async refold(): Promise<Branch> {
    let fold = kernel.emptyBranch(this.name);
    for (const revision of this.stored.keys()) fold = kernel.evolve(fold, await this.decodeAt(revision));
    kernel.requireSoundFold(fold);
    return fold;
  }

  command(signer: Signer, fields: Fields): Maintenance {
    return this.world.command(signer, { branch: this.name, ...fields });
  }

  allocate(signer: Signer): Agent {
    const { fact } = this.command(signer, { type: 'Allocate' });
    if (fact.type !== 'Allocated') throw new Error(`Allocate gave ${fact.type}.`);
    return new Agent(this, signer, fact.scope);
  }

  /** Opens the creation context, and allocates under it. */
  open(creator: Signer): Agent {
    this.command(creator, { type: 'OpenCreation' });
    return this.allocate(creator);
  }

  delegate({ key }: Signer, by: Signer = admin): void {
    const versions = { epoch: this.row.epoch, replaces: this.fold.issuerVersion };
    this.command(by, { type: 'Delegate', principal: key, ...versions });
  }

  /** The admin gives a key these grants, and lets it act for the writer. */
  enrol(signer: Signer, ...grants: Omit<Grant, 'principal'>[]): Agent {
    const authority = grants.map((grant) => ({ op: 'grant', grant: { principal: signer.key, ...grant } }));
    this.allocate(admin).commit({ authority });
    this.delegate(signer);
    return this.allocate(signer);
  }

  revoke({ key }: Signer, { by = admin, permanent = false } = {}): void {
    this.command(by, { type: 'Revoke', principal: key, permanent, replaces: this.fold.revocationVersion });
  }

  /** The admin prepares and fences, and the target gets its allocation. */
  fence(target: Signer): Agent {
    const operator = this.allocate(admin);
    operator.step('Prepare', { target: target.key });
    const { result } = operator.step('Fence').receipt;
    if (result !== 'Applied') throw new Error(`Fence gave ${result}.`);
    return this.allocate(target);
  }

  handOff(target: Signer): Agent {
    const agent = this.fence(target);
    agent.commit(agent.activation());
    return agent;
  }

  envelope(text: string): Envelope<'ck-proposal'> {
    return openEnvelope('ck-proposal', text, this.world.env.verify);
  }

  /** For the standard shape, which is screened at once. */
  prepare(text: string, inputs: Inputs = {}): kernel.Preparation {
    const { env } = this.world;
    return kernel.prepare(this.fold, kernel.screen(this.envelope(text), env) as Screened, inputs, env);
  }

  /** Decides on the current fold, which may have moved since the preparation. */
  conclude(preparation: kernel.Preparation): kernel.ProposalEvent {
    const { kid, pid, scope } = preparation.envelope.header;
    kernel.admit(this.fold, 'proposals', { principal: kid, id: pid, admitted: true });
    const { event, successor } = kernel.conclude(this.fold, preparation, this.world.env);
    this.append(event, successor);
    this.retain(kernel.trimScope(this.fold, scope));
    return event;
  }

  submit(text: string, inputs: Inputs = {}): kernel.ProposalEvent {
    const { header, payload } = this.envelope(text);
    const prior = kernel.admit(this.fold, 'proposals', { principal: header.kid, id: header.pid });
    return prior === undefined ? this.conclude(this.prepare(text, inputs)) : this.retry(prior, payload);
  }

  submitStep(text: string): kernel.LifecycleEvent {
    const envelope = openEnvelope('ck-lifecycle', text, this.world.env.verify);
    const { kid, lid } = envelope.header;
    const prior = kernel.admit(this.fold, 'actions', { principal: kid, id: lid });
    if (prior !== undefined) return this.retry(prior, envelope.payload);
    const event = this.append(kernel.decideLifecycle(this.fold, envelope, this.world.env));
    this.retain(kernel.trimScope(this.fold, parseId(lid).scope));
    return event;
  }

  private retry<E extends kernel.ProposalEvent | kernel.LifecycleEvent>(
    revision: number,
    raw: Uint8Array,
  ): E {
    const event = this.events.get(revision) as E;
    kernel.requireExactRetry(event.receipt, digestBytes('WireInputV1', raw));
    return event;
  }
}
