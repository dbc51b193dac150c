import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Kafka } from './kafka.js';

/** All that a topic holds now, each partition in order, as `kcat` reads it. */
export async function readTopic(broker: Pick<Kafka, 'brokers'>, topic: string) {
  const args = [
    '-C',
    '-e',
    '-q',
    '-J',
    '-b',
    broker.brokers.join(),
    '-t',
    topic,
    '-X',
    'fetch.wait.max.ms=10',
  ];
  const { stdout } = await promisify(execFile)('kcat', args, { maxBuffer: 1 << 28 });
  const messages = stdout.split('\n').filter(Boolean);
  return messages.map((line) => {
    const { key, payload, headers = [] } = JSON.parse(line);
    const pairs = Array.from({ length: headers.length / 2 }, (_, n) => headers.slice(2 * n, 2 * n + 2));
    return {
      key: key as string,
      value: payload as string,
      headers: Object.fromEntries(pairs) as Record<string, string>,
    };
  });
}
