import type { Logger } from 'pino';
import type { DecidedEvent } from '#kernel';

/** Names and results only. An outcome's `detail` and note stay out, since they may name records. */
export function logDecision(logger: Logger, event: DecidedEvent): void {
  if (event.type === 'Maintenance') {
    const { target, fact, command } = event.record;
    const level = fact.type === 'Revoked' || fact.type === 'Reinstated' ? 'info' : 'debug';
    logger[level]({ target, fact: fact.type, principal: command?.principal }, 'Applied');
  } else if (event.type === 'Lifecycle') {
    const { branch, id, principal, action, result } = event.receipt;
    logger.info({ branch, id, principal, action, result }, 'Handoff step');
  } else {
    const { branch, id, principal, disposition, stage, reason } = event.receipt;
    logger.debug(
      { branch, id, principal, disposition, stage, reason, traceparent: event.traceparent },
      'Decided',
    );
  }
}
