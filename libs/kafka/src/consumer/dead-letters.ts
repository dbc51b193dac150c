import { hasCode, type KernelError, messageOf } from '#protocol';
import { MAX_MESSAGE_BYTES, messageBytes, type OutgoingMessage } from '../message.js';
import { persist } from '../timing.js';
import type { TopicWriter } from '../topic-writer.js';
import type { Delivery } from './delivery.js';
import type { KafkaLogger } from './ports.js';

const REASON_CHARACTERS = 1000;

/** Printable ASCII, so that no tool that shows headers meets an escape sequence or a line break. */
function safeText(text: string): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text
    .slice(0, REASON_CHARACTERS)
    .replace(/[^\x20-\x7e]/g, escape)
    .slice(0, REASON_CHARACTERS);
}

function letterOf(delivery: Delivery, error: KernelError, limit: number): OutgoingMessage {
  const { key, value, origin, batchEnd, traceparent } = delivery;
  const headers = {
    'ck-error': error.code,
    'ck-reason': safeText(error.message),
    'ck-origin': origin,
    'ck-last-offset': batchEnd,
    traceparent,
  };
  const whole = { key, value, headers };
  if (value === null || messageBytes(whole) <= limit) return whole;
  const cut = { key, value: null, headers: { ...headers, 'ck-original-bytes': String(value.length) } };
  return { ...cut, value: value.subarray(0, Math.max(limit - messageBytes(cut), 0)) };
}

/** Gives whether the dead letter is durable, which it is unless `signal` aborts first. */
export async function writeDeadLetter(
  { deadLetters, logger, signal }: { deadLetters: TopicWriter; logger: KafkaLogger; signal: AbortSignal },
  delivery: Delivery,
  error: KernelError,
): Promise<boolean> {
  let limit = MAX_MESSAGE_BYTES;
  const written = await persist(
    () => deadLetters.write([letterOf(delivery, error, limit)]),
    signal,
    (fault) => {
      // The topic has a lower limit than ours. The headers still say where the original is.
      if (hasCode(fault, 'TooLarge')) limit = 0;
      logger.error({ reason: messageOf(fault) }, 'A dead letter could not be written; trying again');
    },
  );
  if (written === undefined) return false;
  logger.warn({ origin: delivery.origin, code: error.code }, 'A message went to the dead letters');
  return true;
}
