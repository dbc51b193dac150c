import { vi } from 'vitest';
import { MAX_MESSAGE_BYTES, topicsOf, type OutgoingMessage } from '#kafka';
import { KernelError, type EffectCloudEvent } from '#protocol';
import { writeDeadLetter } from '../../../libs/kafka/src/consumer/dead-letters.js';
import { webhookConnector } from '../../../libs/projections/src/outbox/webhook.js';
import { KIND_OF, toMessage } from '../../../libs/projections/src/publish/send.js';

const EVENT = { id: 'id', traceparent: 'trace', data: { branch: 'ada/main' } } as EffectCloudEvent;
const { signal } = new AbortController();

/** From a double of the topic. A value that must be cut gets every header. */
async function deadLetterHeaders(): Promise<string[]> {
  const letters: OutgoingMessage[] = [];
  const deadLetters = { write: async (messages: OutgoingMessage[]) => letters.push(...messages) };
  await writeDeadLetter(
    { deadLetters, logger: { warn() {} }, signal } as never,
    {
      key: null,
      value: Buffer.alloc(MAX_MESSAGE_BYTES),
      origin: 'origin',
      batchEnd: '0',
      traceparent: 'trace',
    } as never,
    new KernelError('TooLarge', 'Too large.'),
  );
  return Object.keys(letters[0]!.headers!);
}

/** From a double of `fetch`, since the real one adds headers of its own. */
async function webhookHeaders(): Promise<string[]> {
  const fetch = vi.spyOn(globalThis, 'fetch').mockResolvedValue(new Response());
  try {
    const connector = webhookConnector({ url: 'http://127.0.0.1/', secret: `whsec_${'A'.repeat(32)}` });
    await connector.deliver(EVENT, { signal } as never);
    return Object.keys(fetch.mock.calls[0]![1]!.headers!);
  } finally {
    fetch.mockRestore();
  }
}

export async function messages(): Promise<string[]> {
  const topics = topicsOf({ topicPrefix: 'ck' });
  return [
    ...Object.values(topics).map((topic) => `topic ${topic}`),
    ...Object.entries(KIND_OF).map(([type, kind]) => `topic ${topics[kind]} carries ${type}`),
    ...Object.keys(toMessage(EVENT).headers).map((name) => `event header ${name}`),
    ...(await deadLetterHeaders()).map((name) => `dead letter header ${name}`),
    ...(await webhookHeaders()).map((name) => `webhook header ${name}`),
  ];
}
