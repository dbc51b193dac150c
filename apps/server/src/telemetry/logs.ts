import { destination, pino, type Logger } from 'pino';
import type { DecidedEvent } from '#kernel';

/** JSON leaves these as they are, and a terminal would act on them or hide them. */
const UNSAFE = /[\x7f-\x9f\p{Cf}\p{Zl}\p{Zp}]/gu;

const escaped = (character: string): string =>
  character.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** JSON lines on standard error. The escapes are JSON's own, so a collector reads the same values. */
export function createLogger(level: string): Logger {
  return pino({ level, hooks: { streamWrite: (line) => line.replace(UNSAFE, escaped) } }, destination(2));
}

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
