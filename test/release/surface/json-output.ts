import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect } from 'vitest';
import { file, user } from '../../support/cli.js';
import { scratch } from '../../support/scratch.js';

/** Members that hold one of the SDK's types, whose fields `types.txt` has. */
const TYPED =
  /\.(receipt|head|checkpoint|source|base|outcome)$|\.(commits|steps|changes|conflicts|grants)\[\]$/;

function linesOf(path: string, value: unknown): string[] {
  if (Array.isArray(value)) return [`${path}: array`, ...value.flatMap((item) => linesOf(`${path}[]`, item))];
  if (value === null) return [`${path}: null`];
  if (typeof value !== 'object' || TYPED.test(path)) return [`${path}: ${typeof value}`];
  return Object.entries(value).flatMap(([name, member]) => linesOf(`${path}.${name}`, member));
}

/** The `--json` documents that commands put together themselves. The others print one of the SDK's types. */
export async function jsonOutput(): Promise<string[]> {
  const { ck, ok, data } = user();
  const lines: string[] = [];
  async function record(name: string, args: string[] = [], code = 0) {
    const done = await ck(...name.split(' '), ...args, '--json');
    expect(done.code, `ck ${name}: ${done.stdout}`).toBe(code);
    lines.push(...linesOf(`ck ${name} output`, done.json));
    return done.json;
  }
  const [main, fork] = ['ada/main', 'ada/fork'];
  const place = (name: string) => join(scratch(), name);
  const records = (path: string) => file({ path, value: 1 });

  await record('init');
  await record('demo');
  for (const name of ['agent', 'judge']) await record('key new', [name]);
  await record('key list');
  await record('key token');
  await record('key rotate', ['seal']);
  await record('key trust', ['judge', 'judge']);
  await record('key distrust', ['judge']);
  await record('console');
  await record('console --end');
  await record('get', [main], 1);

  await ok('branch', 'create', main);
  await ok('grant', main, 'agent', '--path', '');
  await record('delegate', [main, 'agent']);
  await record('dependency set', [main, 'prompt', '1']);
  await record('put --sign-only', [main, 'm/a', '1']);
  await record('import --dry-run', [main, records('m/a')]);
  await record('import', [main, records('m/a')]);
  await ok('branch', 'create', fork, '--from', main);
  await ok('put', fork, 'm/a', '2');
  for (const path of ['m/a', 'm/b']) await ok('put', main, path, '3', '--as', 'agent');
  await record('merge', [main, '--from', fork], 1);
  await record('merge', [main, '--from', fork, '--theirs', 'm/a']);
  await record('restore --author', ['agent', main, '--to', '0']);

  await ok('policy', 'set', main, 'review-profile');
  const held = await record('import', [main, records('profile/a')], 4);
  await record('quarantine dismiss', [main, held.id]);
  const { id } = await record('handoff run', [main, '--to', 'agent']);
  await ok('delegate', main, 'judge');
  await record('grants', [main]);
  await ok('handoff', 'run', main, '--to', 'admin');
  await record('revoke', [main, 'agent']);
  await record('revoke', ['ada', 'agent']);
  await record('grants', [main]);

  await record('log', [main]);
  await record('export', [main, '--id', id, '--out', place('export')]);
  await record('backup', [place('log.db'), '--keys', place('keys')]);
  await record('forget', [main]);
  await record('replay');
  await record('fsck');
  const log = new Database(join(data, 'log.db'));
  log.exec("UPDATE events SET data = x'00' WHERE position = (SELECT max(position) FROM events)").close();
  await record('fsck', [], 1);
  return lines;
}
