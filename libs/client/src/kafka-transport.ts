import type { z } from 'zod';
import type { kafkaSettingsSchema as settingsSchema } from '#kafka';
import {
  digestBytes,
  hasCode,
  KernelError,
  parseEnvelope,
  parseOrThrow,
  traceparentOf,
  type Header,
  type Outcome,
} from '#protocol';
import { backOff } from './retry.js';
import type { Transport } from './transport.js';

export type KafkaOptions = Pick<
  z.input<typeof settingsSchema>,
  'brokers' | 'topicPrefix' | 'clientId' | 'tls' | 'sasl'
>;

/** After this, the proposal is published again. A duplicate is harmless. */
const WAIT_MS = 10_000;
/** How long the server holds one question. */
const HOLD_MS = 1000;

/** A proposal under a dead allocation becomes a dead letter, and no outcome ever comes. */
async function endOfAllocation(
  http: Transport,
  { branch, scope }: Header<'ck-proposal'>,
): Promise<KernelError | undefined> {
  const allocation = (await http.call('allocations', { branch })).find((each) => each.scope === scope);
  if (allocation && !allocation.dead) return undefined;
  return new KernelError(
    'DeadAllocation',
    `The allocation ${scope} was closed or revoked. Sign again under a new one.`,
  );
}

/** Proposals go through Kafka, with nothing but the right to produce. Outcomes and all else come over HTTP. */
export async function throughKafka(http: Transport, settings: KafkaOptions): Promise<Transport> {
  const { createProposalPublisher, kafkaSettingsSchema } = await import('#kafka');
  const { trace } = await import('@opentelemetry/api');
  const publisher = createProposalPublisher(
    parseOrThrow(kafkaSettingsSchema, settings, 'The Kafka settings'),
  );

  async function submit(envelope: string): Promise<Outcome> {
    const { header, payload } = parseEnvelope('ck-proposal', envelope);
    const span = trace.getActiveSpan()?.spanContext();
    await publisher.publish(envelope, { traceparent: span && traceparentOf(span) });
    for (let polls = 1, end = Date.now() + WAIT_MS; Date.now() < end; polls++) {
      if (polls > 1) await backOff(polls, HOLD_MS);
      // Asked first, so that an outcome which came just before the end is still found.
      const ended = polls > 1 ? await endOfAllocation(http, header) : undefined;
      try {
        const outcome = await http.call('outcome', {
          branch: header.branch,
          id: header.pid,
          wait: ended ? 0 : HOLD_MS,
        });
        if (outcome.receipt.raw === digestBytes('WireInputV1', payload)) return outcome;
        throw new KernelError(
          'IdReuseConflict',
          `The id ${header.pid} was already used for different bytes. Use a new id.`,
        );
      } catch (error) {
        if (!hasCode(error, 'NotFound')) throw error;
      }
      if (ended) throw ended;
    }
    throw new KernelError(
      'Unavailable',
      'The proposal is in Kafka, and no activator has decided it yet. Check the activators and the dead letters.',
    );
  }

  return {
    ...http,
    call: ((name, input) =>
      name === 'submit' ? submit(input as string) : http.call(name, input)) as Transport['call'],
    close: () => publisher.close(),
  };
}
