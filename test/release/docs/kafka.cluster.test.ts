import { afterAll, beforeAll, expect, it } from 'vitest';
import { missingKcat } from '../../../libs/kafka/test/kcat.js';
import { describeNeeding } from '../../support/needs.js';
import { missingKafka, startKafka, type Kafka } from '../../support/services/kafka.js';
import { follow } from './reader.js';

describeNeeding('the examples in docs/kafka.md', missingKafka() ?? missingKcat(), () => {
  let broker: Kafka;
  beforeAll(async () => void (broker = await startKafka()), 600_000);
  afterAll(() => broker?.stop());

  it('work as typed', async () => {
    const printed = await follow('docs/kafka.md', { '127.0.0.1:9092': broker.brokers.join() });
    expect(JSON.parse(printed.trim().split('\n').at(-1)!)).toMatchObject({
      type: 'ck.commit.v1',
      data: { changes: [{ path: 'memory/note', value: 'hello' }] },
    });
  });
});
