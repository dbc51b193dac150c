import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { open } from '#host';
import { start, user } from '../../../test/support/cli.js';
import { scratch } from '../../../test/support/scratch.js';

it('verifies an export that is larger than its heap, with a restoration from far back', async () => {
  const data = scratch();
  const ck = await open({ data });
  await ck.createBranch('ada/long');
  const branch = ck.branch('ada/long');
  for (let count = 0; count < 160; count++) await branch.put('memory/a', `${count} ${'x'.repeat(450_000)}`);
  await branch.restore({ to: 1 });
  await ck.close();
  const { file: path } = await user(data).ok('export', 'ada/long', '--out', join(scratch(), 'export'));
  expect(statSync(path).size).toBeGreaterThan(90e6);
  const { json } = await start(['verify', path, '--data', data, '--json'], {}, ['--max-old-space-size=56'])
    .ended;
  expect(json).toMatchObject({
    levels: { structural: true, attested: true, replay: true, inclusion: true },
    head: { seq: 161 },
  });
}, 600_000);
