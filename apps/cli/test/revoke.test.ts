import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, it } from 'vitest';
import { branchStream, subjectStream } from '#kernel';
import { user } from '../../../test/support/cli.js';

it('revokes a key on all that is sound, and then names the damage that it could not pass', async () => {
  const { ck, ok, data } = user();
  await ok('key', 'new', 'agent');
  const sound = ['ada/other', 'cy/main'];
  for (const name of ['ada/main', 'bob/main', ...sound])
    await ok('branch', 'create', name, '--writer', 'agent');
  const db = new Sqlite(join(data, 'log.db'));
  const damage = db.prepare("UPDATE events SET data = x'00' WHERE stream = ? AND revision = 0");
  for (const stream of [branchStream('ada/main'), subjectStream('bob')]) damage.run(stream);
  db.close();

  const { code, stderr } = await ck('revoke', '--everywhere', 'agent');
  expect([code, stderr]).toEqual([1, expect.stringMatching(/did not reach "ada\/main".* bob: .*damaged/)]);
  for (const name of sound) expect((await ck('put', name, 'm/a', '1', '--as', 'agent')).code).toBe(1);
  expect(stderr).toContain('ck revoke BRANCH NAME');
  await ok('revoke', 'bob/main', 'agent');
  expect((await ck('put', 'bob/main', 'm/a', '1', '--as', 'agent')).code).toBe(1);
  expect((await ck('subject', 'show', 'ada')).stdout).toContain('ada/main (stopped');
});

it('does not report a revocation on a subject that nobody has named', async () => {
  const { ck, ok } = user();
  await ok('key', 'new', 'agent');
  await ok('branch', 'create', 'ada/main', '--writer', 'agent');
  expect((await ck('revoke', 'adda', 'agent', '--json')).json.error.code).toBe('NotFound');
  expect(await ok('subject', 'list')).toEqual([{ subject: 'ada' }]);
});

it.each(['key rotate admin', 'key rotate admin --grace 1h'])(
  'shuts out only the old admin by the commands that `ck %s` prints',
  async (line) => {
    const { ck, ok, data } = user();
    await ok('key', 'new', 'agent');
    await ok('branch', 'create', 'ada/main');
    await ok('grant', 'ada/main', 'agent', '--path', 'm');
    copyFileSync(join(data, 'keys', 'admin.jwk'), join(data, 'keys', 'thief.jwk'));
    const { stdout } = await ck(...line.split(' '));
    for (const [advice] of stdout.matchAll(/(?<=^ {2}ck )[^#\n]*/gm)) await ok(...advice.trim().split(' '));
    const put = async (as: string) => (await ck('put', 'ada/main', 'm/a', '1', '--as', as)).code;
    expect([await put('thief'), await put('agent'), await put('admin')]).toEqual([1, 0, 0]);
  },
);
