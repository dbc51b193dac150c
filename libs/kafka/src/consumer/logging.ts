import { KernelError } from '#protocol';
import type { KafkaLogger } from './ports.js';

const QUIET_MS = 5000;
const LINES_PER_PERIOD = 10;

/** Passes on a few lines of each kind a period, and counts the rest, so an outage cannot flood the log. */
export function throttled(logger: KafkaLogger): KafkaLogger {
  const periods = new Map<string, { since: number; lines: number }>();
  const at = (level: keyof KafkaLogger) => (fields: object, message: string) => {
    const now = performance.now();
    const last = periods.get(message);
    if (last !== undefined && now - last.since < QUIET_MS) {
      if (++last.lines <= LINES_PER_PERIOD) logger[level](fields, message);
      return;
    }
    periods.set(message, { since: now, lines: 1 });
    const omitted = (last?.lines ?? 0) - LINES_PER_PERIOD;
    logger[level](omitted > 0 ? { ...fields, omitted } : fields, message);
  };
  return { info: at('info'), warn: at('warn'), error: at('error') };
}

/** What may be logged of an error from `submit`. Its text is left out, since it can quote the proposal. */
export function submitFault(error: unknown): object {
  if (error instanceof KernelError) return { code: error.code };
  if (!(error instanceof Error)) return { code: typeof error };
  const stack = error.stack ?? '';
  const textAt = stack.indexOf(error.message);
  const frames = textAt < 0 ? [] : stack.slice(textAt + error.message.length).match(/^ {4}at .*/gm);
  return { code: error.name, frames: frames?.map((frame) => frame.trim()) };
}
