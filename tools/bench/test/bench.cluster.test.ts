import { expect, it } from 'vitest';
import { describeNeeding } from '../../../test/support/needs.js';
import { launch } from '../../../test/support/processes.js';
import { missingKafka } from '../../../test/support/services/kafka.js';
import { missingPostgres } from '../../../test/support/services/postgres.js';

describeNeeding('the benchmark', missingKafka() ?? missingPostgres(), () => {
  it('measures every figure in a quick run', async () => {
    const bench = launch(['dist/tools/bench/src/main.js', '--quick', '--json']);
    expect(await bench.ended, bench.errors()).toBe(0);
    const { figures } = JSON.parse(bench.lines.join('\n'));
    expect(figures.filter(({ value }: { value: number }) => value > 0)).toHaveLength(17);
  }, 600_000);
});
