import { expect, it, onTestFinished } from 'vitest';
import { clientOn } from '#host';
import { createProducer, kafkaSettingsSchema, topicsOf } from '#kafka';
import { branchStream, isProposalEvent } from '#kernel';
import { readStream } from '#log';
import type { Outcome } from '#protocol';
import { loadEvent } from '#runtime';
import { Deployment } from '../support/deployment.js';
import { serve } from '../support/processes.js';
import type { Kafka } from '../support/services/kafka.js';
import { readTopic } from '../support/services/read-topic.js';

const BRANCHES = 50;
const PROPOSALS = 5000;
const SESSION_MS = 3000;

export function failover(
  topicPrefix: string,
  services: () => Promise<{ broker: Kafka; log: string; readModels: string }>,
) {
  it('gives 5,000 proposals one outcome each through a kill, a pause and a broker restart', async () => {
    const { broker, log, readModels } = await services();
    const kafka = { brokers: broker.brokers, topicPrefix, partitions: 6 };
    const topics = topicsOf(kafka);
    // This process serves reads and publishes. Only the two others decide what arrives on Kafka.
    const settings = { log, readModels, kafka, roles: ['gateway', 'projector'] };
    const ck = await new Deployment().start({ front: 'http', settings });
    onTestFinished(() => ck.stop());
    const startActivator = async () => {
      const activator = await serve(ck.folder.path, {
        CK_ROLES: 'activator',
        CK_LOG: log,
        CK_KAFKA_BROKERS: broker.brokers.join(),
        CK_KAFKA_TOPIC_PREFIX: topicPrefix,
        CK_KAFKA_PARTITIONS: '6',
        CK_KAFKA_SESSION_TIMEOUT_MS: String(SESSION_MS),
      });
      onTestFinished(() => void activator.kill());
      await expect
        .poll(async () => (await fetch(`${activator.url}/health/ready`)).ok, { timeout: 60_000 })
        .toBe(true);
      return activator;
    };
    const [first, second] = await Promise.all([startActivator(), startActivator()]);
    const producer = createProducer(kafkaSettingsSchema.parse(kafka));
    onTestFinished(() => producer.close());
    const client = await ck.client('admin', {
      kafka: { brokers: broker.brokers, topicPrefix },
      timeoutMs: 300_000,
      remember: false,
    });
    const signer = clientOn(ck.host);
    const names: string[] = [];
    for (let n = 0; n < BRANCHES; n++) names.push((await ck.branch()).name);

    const told = new Map<string, Outcome>();
    async function propose(name: string) {
      const branch = signer.branch(name);
      for (let n = 0; n < PROPOSALS / BRANCHES;) {
        // Every tenth head gets two rivals. Every fifth is sent again, under a key that leads to another partition.
        const rivals = n % 10 === 0 ? [n++, n++] : [n++];
        const envelopes = await Promise.all(
          rivals.map((value) => branch.sign({ operations: [{ op: 'put', path: 'm/n', value }] })),
        );
        if (n % 5 === 2)
          void producer
            .send(
              topics.proposals,
              envelopes.map((value) => ({ key: `wrong ${n}`, value })),
            )
            .catch(() => {});
        for (const outcome of await Promise.all(envelopes.map((each) => client.submit(each))))
          told.set(outcome.id, outcome);
      }
    }
    const reached = (count: number) =>
      expect.poll(() => told.size, { timeout: 300_000, interval: 10 }).toBeGreaterThanOrEqual(count);
    async function disturb() {
      await reached(800);
      await first.kill();
      await startActivator();
      await reached(told.size + 500);
      second.child.kill('SIGSTOP');
      // Its branches move again only once the group has given up on it.
      await new Promise((resolve) => setTimeout(resolve, 2 * SESSION_MS));
      second.child.kill('SIGCONT');
      await reached(Math.min(told.size + 300, PROPOSALS));
      const before = told.size;
      await broker.restart();
      expect(before).toBeLessThan(PROPOSALS);
    }
    await Promise.all([disturb(), ...names.map(propose)]);

    const logged: string[] = [];
    const lineages = new Map<string, string[]>();
    for (const name of names) {
      const heads: string[] = [];
      for await (const stored of readStream(ck.host.log, branchStream(name), 0)) {
        const event = await loadEvent(ck.host.log, stored);
        if (!isProposalEvent(event)) continue;
        const { receipt, head } = event;
        if (head?.seq !== 0) logged.push(`${receipt.id} ${receipt.signature}`);
        if (receipt.type !== 'CommitReceiptV1') continue;
        if (heads.length > 0) expect(receipt.prospective.core.parent.digest).toBe(heads.at(-1));
        heads.push(head!.digest);
      }
      expect(heads).toHaveLength(1 + (0.9 * PROPOSALS) / BRANCHES);
      lineages.set(name, heads);
    }
    expect(told.size).toBe(PROPOSALS);
    expect(logged.sort()).toEqual([...told].map(([id, { receipt }]) => `${id} ${receipt.signature}`).sort());

    async function consumed() {
      const events = new Map(
        (await readTopic(broker, topics.commits))
          .map(({ value }) => JSON.parse(value))
          .map((event) => [event.id, event]),
      );
      const seen = new Map(names.map((name) => [name, [] as string[]]));
      for (const { data } of events.values()) seen.get(data.branch)!.push(data.head.digest);
      return seen;
    }
    await expect.poll(consumed, { timeout: 120_000, interval: 1000 }).toEqual(lineages);
    expect(await readTopic(broker, topics.deadLetters)).toEqual([]);
  }, 480_000);
}
