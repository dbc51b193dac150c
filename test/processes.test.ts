import { expect, it } from 'vitest';
import { open } from '#host';
import { launch } from './support/processes.js';
import { scratch } from './support/scratch.js';

it('ends at 100 when four processes on an empty folder each add 1 twenty-five times', async () => {
  const data = scratch();
  const workers = [1, 2, 3, 4].map(() => launch(['test/programs/count.mjs', data, '25']));
  for (const { ended, errors } of workers) expect([await ended, errors()]).toEqual([0, '']);

  const acknowledged = workers.flatMap(({ lines }) => lines.map(Number)).sort((a, b) => a - b);
  expect(acknowledged).toEqual(Array.from({ length: 100 }, (_, n) => n + 1));
  const ck = await open({ data });
  expect(await ck.branch('ada/main').get('memory/count')).toBe(100);
  await ck.close();
});
