import {
  conclude,
  isStopped,
  outcomeOf,
  prepare,
  screen,
  type Branch,
  type Inputs,
  type ProposalEvent,
  type Screened,
} from '#kernel';
import {
  openEnvelope,
  profileDigest,
  requireDeployment,
  type Digest,
  type Envelope,
  type Outcome,
} from '#protocol';
import type { RuntimeContext } from './context.js';
import { requireHeapFor } from './heap.js';
import { gatherInputs, needsInputs } from './inputs.js';
import { explainUnknownScope } from './lookup.js';
import { admitNow, applyRetention, priorEvent, type ScopedRequest } from './scoped-requests.js';
import type { Turn } from './stream-writer.js';

type Step = { prior: number } | { event: ProposalEvent } | { waitOn: Branch };

/**
 * One proposal on its way through Algorithm 1. Preparation and activation share a turn, so our own lag is
 * never the proposer's Reject. Whatever is slow happens between turns, and holds up nobody.
 */
class Submission {
  private readonly request: ScopedRequest;
  private screened: Screened | Promise<Screened> | undefined;
  private screenedUnder: Digest | undefined;
  private inputs: Inputs | undefined;
  private lastSeen: Branch | undefined;

  constructor(
    private readonly context: RuntimeContext,
    private readonly envelope: Envelope<'ck-proposal'>,
    private readonly textLength: number,
    private readonly traceparent: string | undefined,
  ) {
    this.request = { principal: envelope.header.kid, id: envelope.header.pid };
  }

  async run(): Promise<ProposalEvent> {
    const { context, envelope } = this;
    const { branch } = envelope.header;
    try {
      for (;;) {
        const step = await context.branches.writer(branch).run((turn) => this.step(turn), 'waiting');
        if ('event' in step) return step.event;
        if ('prior' in step)
          return await priorEvent<ProposalEvent>(context.log, branch, step.prior, envelope.payload);
        this.request.admitted = true;
        await this.wait(step.waitOn);
      }
    } catch (error) {
      throw await explainUnknownScope(error, context.log, this.lastSeen, this.request);
    }
  }

  private step(turn: Turn<Branch>): Step {
    const branch = (this.lastSeen = turn.state);
    const env = this.context.envFor(branch);
    const prior = admitNow(branch, 'proposals', this.request, env.now());
    if (prior !== undefined) return { prior };
    if (!this.screened) this.context.charge(this.request.principal, this.envelope.payload.length);
    // The receipt names the profile in force now, which may have changed during a wait.
    const profile = profileDigest(env.trust.profiles[0]);
    if (!this.screened || profile !== this.screenedUnder) {
      this.screenedUnder = profile;
      this.screened = screen(this.envelope, env);
      // It is awaited only once the batch has settled.
      if (this.screened instanceof Promise) this.screened.catch(() => undefined);
    }
    const { screened } = this;
    if (screened instanceof Promise) return { waitOn: branch };
    if (!this.inputs && !isStopped(screened) && needsInputs(branch, screened.transition))
      return { waitOn: branch };
    const { event, successor } = conclude(branch, prepare(branch, screened, this.inputs ?? {}, env), env);
    if (event.content) requireHeapFor(event.content);
    turn.emit(this.traceparent ? { ...event, traceparent: this.traceparent } : event, successor);
    applyRetention(turn, this.request.id, env);
    return { event };
  }

  private async wait(branch: Branch): Promise<void> {
    const screened = (this.screened = await this.screened);
    if (!screened || isStopped(screened) || !needsInputs(branch, screened.transition)) return;
    const { context } = this;
    const leave = context.park(this.request.principal, this.textLength);
    try {
      this.inputs = await gatherInputs(
        branch,
        screened.transition,
        screened.proposal.digest,
        context.inputSources(),
      );
    } finally {
      leave();
    }
  }
}

/** It joins its branch's queue before the first wait, so proposals are decided in the order of the calls. */
export async function submitProposal(
  context: RuntimeContext,
  text: string,
  traceparent?: string,
): Promise<Outcome> {
  const { trust, verify } = context.env();
  const envelope = openEnvelope('ck-proposal', text, verify);
  requireDeployment(envelope.header.deployment, trust.deployment);
  return outcomeOf(await new Submission(context, envelope, text.length, traceparent).run());
}
