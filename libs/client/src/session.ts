import {
  attestationProblem,
  canonicalJson,
  digestBytes,
  hasCode,
  KernelError,
  outcomeProblem,
  parseEnvelope,
  randomNonce,
  signEnvelope,
  structuralProblem,
  supersedes,
  verifySignature,
  type CallName,
  type Command,
  type Fact,
  type Head,
  type LifecycleOutcome,
  type Outcome,
  type RouteInput,
  type RouteOutput,
  type Signer,
  type Trust,
} from '#protocol';
import { HeadMemory } from './heads.js';
import { persist } from './retry.js';
import type { Identity, Transport } from './transport.js';

const READ_PATIENCE_MS = 2000;
const DEFAULT_PATIENCE_MS = 30_000;
const COMMAND_LIFETIME_MS = 7 * 60_000;
const VERSION_TRIES = 20;

type Unsigned<C> = C extends Command ? Omit<C, 'deployment' | 'id' | 'deadline'> : never;
export type CommandFields = Unsigned<Command>;

/** An envelope, with what its receipt must name. */
export interface SignedProposal {
  readonly envelope: string;
  readonly branch: string;
  readonly id: string;
  readonly raw: string;
}

/** No answer came, so the proposal may or may not have been decided. `ck.submit(envelope)` settles it safely. */
export class UnknownOutcomeError extends KernelError {
  /** @internal */
  constructor(
    readonly id: string,
    readonly envelope: string,
    cause: KernelError,
  ) {
    super(
      cause.code,
      `${cause.message} The outcome of ${id} is unknown: look it up before you propose the change again.`,
      { cause },
    );
  }
}

/** One key's conversation with one kernel. It checks each receipt against the pinned keys. */
export class Session {
  readonly signer: Signer;
  readonly heads: HeadMemory;
  /** Ends the feeds when the client closes. */
  readonly closing = new AbortController();
  trust: Trust;

  constructor(
    readonly identity: Identity,
    readonly transport: Transport,
    private readonly patienceMs: number = DEFAULT_PATIENCE_MS,
  ) {
    this.signer = identity.signer;
    this.trust = identity.trust;
    this.heads = new HeadMemory(this, identity.seen);
  }

  read<N extends CallName>(name: N, input: RouteInput<N>): Promise<RouteOutput<N>> {
    return this.call(name, input, Math.min(READ_PATIENCE_MS, this.patienceMs));
  }

  /** A read that is served at the branch's current head, which must extend what this client has seen. */
  async readAtHead<T extends { head: Head }>(branch: string, read: () => Promise<T>): Promise<T> {
    const known = this.heads.last(branch)?.head;
    const answer = await read();
    await this.heads.served(branch, known, answer.head);
    return answer;
  }

  async command<T extends Fact['type']>(
    fields: CommandFields,
    gives: T,
  ): Promise<Extract<Fact, { type: T }>> {
    const { deployment } = this.trust;
    const command = { ...fields, deployment, id: randomNonce(), deadline: Date.now() + COMMAND_LIFETIME_MS };
    const envelope = signEnvelope({ typ: 'ck-command' }, canonicalJson(command), this.signer);
    const { fact } = await this.call('command', envelope);
    if (fact.type === gives) return fact as Extract<Fact, { type: T }>;
    throw new KernelError('UntrustedAnswer', `The kernel answered ${fields.type} with ${fact.type}.`);
  }

  /** For commands that name the version they replace. `attempt` reads that version anew each time. */
  async versioned<T>(attempt: () => Promise<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await attempt();
      } catch (error) {
        if (!hasCode(error, 'VersionConflict') || tries === VERSION_TRIES) throw error;
      }
    }
  }

  async submit(envelope: string): Promise<Outcome> {
    const { header, payload } = parseEnvelope('ck-proposal', envelope);
    const { branch, pid: id } = header;
    return this.send({ envelope, branch, id, raw: digestBytes('WireInputV1', payload) });
  }

  /** A lost reply is recovered under the original id: by sending the same bytes, or by looking the id up. */
  async send(proposal: SignedProposal): Promise<Outcome> {
    try {
      return await this.settle(proposal);
    } catch (error) {
      // Checking and looking up take requests of their own, and an outage there must not pass for "nothing happened".
      throw error instanceof KernelError && error.retryable
        ? new UnknownOutcomeError(proposal.id, proposal.envelope, error)
        : error;
    }
  }

  async outcome(branch: string, id: string): Promise<Outcome> {
    const outcome = await this.read('outcome', { branch, id });
    await this.check(outcome, { branch, id });
    return outcome;
  }

  async lifecycle(envelopes: readonly string[]): Promise<LifecycleOutcome[]> {
    const outcomes = await this.call('lifecycle', envelopes.join('\n'));
    for (const [index, envelope] of envelopes.entries()) {
      const { header, payload } = parseEnvelope('ck-lifecycle', envelope);
      const { receipt, result } = outcomes[index] ?? {};
      const answers =
        receipt?.id === header.lid &&
        receipt.raw === digestBytes('WireInputV1', payload) &&
        receipt.result === result;
      await this.believe(() =>
        answers
          ? (structuralProblem(receipt, verifySignature) ?? attestationProblem(receipt, this.trust))
          : 'The receipt is for another request.',
      );
    }
    return outcomes;
  }

  async check(outcome: Outcome, asked: { branch: string; id: string; raw?: string }): Promise<void> {
    const { branch, id, raw } = outcome.receipt;
    const accepted = outcome.disposition === 'Commit' ? outcome.receipt.candidate.effects : [];
    const named = id === asked.id || accepted.some((effect) => effect.id === asked.id);
    const answers = branch === asked.branch && named && raw === (asked.raw ?? raw);
    await this.believe(() => {
      if (!answers) return 'The receipt is for another proposal.';
      if (this.transport.justSigned?.(outcome.receipt))
        return attestationProblem(outcome.receipt, this.trust);
      return outcomeProblem(outcome, this.trust, verifySignature);
    });
    if (outcome.disposition === 'Commit') await this.heads.committed(outcome);
  }

  private call<N extends CallName>(
    name: N,
    input: RouteInput<N>,
    patienceMs = this.patienceMs,
  ): Promise<RouteOutput<N>> {
    // The kernel in this process has closed too, so no retry can succeed.
    if (this.transport.inProcess && this.closing.signal.aborted)
      return Promise.reject(new KernelError('InvalidInput', 'This client is closed. Open it again.'));
    return persist(() => this.transport.call(name, input), patienceMs);
  }

  private async settle(asked: SignedProposal): Promise<Outcome> {
    try {
      const outcome = await this.call('submit', asked.envelope);
      await this.check(outcome, asked);
      return outcome;
    } catch (error) {
      const prior = hasCode(error, 'RetiredIdentifier')
        ? await this.lookUp(asked.branch, asked.id)
        : undefined;
      if (prior?.receipt.raw !== asked.raw) throw error;
      return prior;
    }
  }

  private async lookUp(branch: string, id: string): Promise<Outcome | undefined> {
    try {
      return await this.outcome(branch, id);
    } catch (error) {
      if (hasCode(error, 'NotFound', 'Forbidden')) return undefined;
      throw error;
    }
  }

  /** A key that is not known may have been rotated in since the trust was pinned. */
  async believe(problemOf: () => string | undefined): Promise<void> {
    if (problemOf() === undefined) return;
    this.trust = this.identity.reloadTrust?.() ?? this.trust;
    const offered = problemOf() === undefined ? undefined : await this.read('trust', {});
    if (offered && supersedes(offered, this.trust, Date.now(), verifySignature)) {
      this.trust = offered;
      this.identity.pin?.(offered);
    }
    const problem = problemOf();
    if (problem === undefined) return;
    throw new KernelError(
      'UntrustedAnswer',
      `${problem} Check the server's address, and get its trust.json from its operator.`,
    );
  }
}
