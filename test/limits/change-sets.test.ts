import { expect, it } from 'vitest';
import { cappedServer } from './capped-server.js';
import { fill, inflating, TOO_LARGE } from './records.js';

const server = cappedServer();
// One character beyond Latin-1 makes a string take two bytes for each, the most memory for its size.
const migrator = inflating('m', `—${'v'.repeat(400_000)}`);

it.each([
  ['migration', () => server.branch.migrate(migrator, { allow: true })],
  ['preview', () => server.branch.previewMigration(migrator)],
  ['restoration', () => server.branch.restore({ to: 1, migrator, allow: true })],
])('a %s that would inflate to gigabytes is rejected', async (_, run) => {
  await fill(server.branch, 'm', 5000);
  expect(await run()).toMatchObject({ detail: TOO_LARGE });
  expect(await server.branch.get('m/0')).toEqual({});
});
