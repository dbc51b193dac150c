import { decideLifecycle, lifecycleOutcomeOf, type LifecycleEvent } from '#kernel';
import { KernelError, openEnvelope, requireDeployment, type LifecycleOutcome } from '#protocol';
import type { RuntimeContext } from './context.js';
import { admitNow, applyRetention, priorEvent } from './scoped-requests.js';

const STEPS_PER_APPEND = 2;

/** The requests, one on each line, share one turn and one append. No commit can come between Prepare and Fence. */
export async function submitLifecycle(context: RuntimeContext, text: string): Promise<LifecycleOutcome[]> {
  const { trust, verify } = context.env();
  const lines = text.trim().split('\n', STEPS_PER_APPEND + 1);
  const envelopes = lines.map((line) => openEnvelope('ck-lifecycle', line, verify));
  const [branch, other] = new Set(envelopes.map(({ header }) => header.branch));
  if (branch === undefined || other !== undefined || lines.length > STEPS_PER_APPEND) {
    throw new KernelError(
      'InvalidInput',
      `Send up to ${STEPS_PER_APPEND} handoff requests at once, all for one branch.`,
    );
  }
  for (const { header, payload } of envelopes) {
    requireDeployment(header.deployment, trust.deployment);
    context.charge(header.kid, payload.length);
  }
  const answers = await context.branches.writer(branch).run((turn) => {
    const env = context.envFor(turn.state);
    const decided = envelopes.map((envelope) => {
      const request = { principal: envelope.header.kid, id: envelope.header.lid };
      const prior = admitNow(turn.state, 'actions', request, env.now());
      if (prior !== undefined) return { prior, raw: envelope.payload };
      const event = decideLifecycle(turn.state, envelope, env);
      turn.emit(event);
      return event;
    });
    for (const answer of decided) if ('receipt' in answer) applyRetention(turn, answer.receipt.id, env);
    return decided;
  }, 'urgent');
  const events = answers.map(async (answer) =>
    'prior' in answer ? priorEvent<LifecycleEvent>(context.log, branch, answer.prior, answer.raw) : answer,
  );
  return (await Promise.all(events)).map(lifecycleOutcomeOf);
}
