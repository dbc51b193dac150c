import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../../../test/support/scratch.js';
import { onPath, run } from '../../../test/support/services/child-server.js';
import type { Kafka } from '../../../test/support/services/kafka.js';

export const missingKcat = () => (onPath('kcat') ? undefined : 'the kcat program (apt-get install kcat)');

/** Produces one message a line through librdkafka. */
export function kcat(broker: Kafka, topic: string, lines: string[], options: string[]) {
  const file = join(scratch(), 'lines');
  writeFileSync(file, lines.map((line) => `${line}\n`).join(''));
  return run('kcat', ['-P', '-b', broker.brokers.join(), '-t', topic, ...options, '-l', file]);
}
