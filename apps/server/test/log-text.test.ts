import { expect, it } from 'vitest';
import { connect } from '#client';
import { committed } from '../../../test/support/assertions.js';
import { serve } from '../../../test/support/processes.js';
import { scratch } from '../../../test/support/scratch.js';

it("logs a branch's name whole, on one line that cannot steer a terminal", async () => {
  const name = 'ada/a\x1b[2J\u009b2J\x7f\u202e\u2028\u{e0041}\r\n{"msg":"forged"}';
  const data = scratch();
  const server = await serve(data, { CK_LOG_LEVEL: 'debug' });
  const ck = await connect({ url: server.url, data });
  committed(await ck.createBranch(name));
  await ck.close();
  await server.kill('SIGTERM');

  const lines = server.errors().trim().split('\n');
  expect(lines.join('')).toMatch(/^[ -~]+$/);
  const decided = lines.map((line) => JSON.parse(line)).filter(({ msg }) => msg === 'Decided');
  expect(decided.map(({ branch }) => branch)).toEqual([name]);
});

it('warns of a misspelt variable, without its value', async () => {
  const misspelt = { CK_LOGS: 'postgres://ck:hunter2@db/ck', CK_KAFKA_BROKER: 'kafka:9092' };
  const known = { CK_LOG_LEVEL: 'warn', CK_KAFKA_CLIENT_ID: 'mine', CK_DEBUG: '1' };
  const server = await serve(scratch(), { ...misspelt, ...known });
  await server.kill('SIGTERM');

  const lines = server.errors().trim().split('\n');
  expect(lines.map((line) => JSON.parse(line).variable)).toEqual(['CK_KAFKA_BROKER', 'CK_LOGS']);
  expect(server.errors()).not.toContain('hunter2');
});
