import { describe, expect, it } from 'vitest';
import { open } from '#host';
import { runCk, user } from '../../../test/support/cli.js';
import { CK, launch, serve } from '../../../test/support/processes.js';
import { scratch } from '../../../test/support/scratch.js';
import { ckMcp, entity } from './support.js';

const BRANCH = 'ada/main';

/** Runs `ck mcp` in this process on the given requests, after which its input ends. */
function piped(data: string, calls: [name: string, args: object][], ...flags: string[]) {
  const requests = calls.map(([name, args], id) =>
    JSON.stringify({ jsonrpc: '2.0', id, method: 'tools/call', params: { name, arguments: args } }),
  );
  return runCk(['mcp', BRANCH, '--data', data, ...flags], {
    input: requests.map((line) => `${line}\n`).join(''),
  });
}
const remember = (name: string): [string, object] => ['create_entities', { entities: [entity(name)] }];

describe('ck mcp', () => {
  it('keeps all of 40 concurrent writes from two processes that start on an empty folder', async () => {
    const data = scratch();
    const servers = await Promise.all([ckMcp(data, BRANCH), ckMcp(data, BRANCH)]);
    await servers[0].create(entity('shared'));
    const names = Array.from({ length: 40 }, (_, n) => `e${n}`);
    const results = await Promise.all(
      names.flatMap((name, n) => [
        servers[n % 2]!.create(entity(name)),
        servers[n % 2]!.call('add_observations', {
          observations: [{ entityName: 'shared', contents: [name] }],
        }),
      ]),
    );
    expect(results.filter(({ isError }) => isError)).toEqual([]);
    const seen = await servers[0].graph();
    expect(await servers[1].graph()).toEqual(seen);
    await Promise.all(servers.map(({ client }) => client.close()));

    const restarted = await ckMcp(data, BRANCH);
    expect(await restarted.graph()).toEqual(seen);
    expect((await restarted.names()).sort()).toEqual([...names, 'shared'].sort());
    expect(seen.entities[0].observations.sort()).toEqual(names.sort());
  });

  it('answers every request before it ends, and prints nothing else on standard output', async () => {
    const { code, stdout } = await piped(scratch(), [remember('a'), remember('b'), ['read_graph', {}]]);
    const answers = stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(code).toBe(0);
    expect(answers.map(({ id }) => id).sort()).toEqual([0, 1, 2]);
    expect(answers.at(-1).result.structuredContent.entities).toEqual([entity('a'), entity('b')]);
  });

  it('stops on SIGTERM while its input is open', async () => {
    const server = launch([CK, 'mcp', BRANCH, '--data', scratch()]);
    server.child.stdin.write('{"jsonrpc":"2.0","id":1,"method":"ping"}\n');
    await server.line(/"id":1/);
    expect(await server.kill('SIGTERM')).toBe(0);
  });

  it('acts under a key that can change neither grants, policy nor other components', async () => {
    const data = scratch();
    await piped(data, [remember('a')]);
    const ck = await open({ data, as: 'mcp' });
    const branch = ck.branch(BRANCH);
    expect((await branch.log({ limit: 1 }))[0]).toMatchObject({ author: ck.key, note: 'create_entities' });
    const attempts = [
      await branch.setPolicy({ rules: [] }),
      await branch.grant('mcp', { path: '' }),
      await branch.put('profile/name', 'x'),
      await branch.update((draft) => draft.effect('email', {})),
    ];
    expect(attempts.map(({ reason }) => reason)).toEqual(Array(4).fill('PreparationUnauthorized'));
    await ck.close();
    expect(await piped(data, [], '--as', 'admin')).toMatchObject({ code: 2, stdout: '' });
  });

  it.each([
    ['revoked', ['revoke', BRANCH, 'mcp']],
    ['withdrawn', ['withdraw', BRANCH, 'mcp']],
    ['handed off', ['handoff', 'run', BRANCH, '--to', 'next']],
  ])('does not get its access back by a restart after it was %s', async (_, command) => {
    const { data, ok } = user();
    await piped(data, [remember('before')]);
    await ok('key', 'new', 'next');
    await ok(...command);
    const { json } = await piped(data, [remember('after')]);
    expect(json.result).toMatchObject({
      isError: true,
      content: [{ text: expect.stringMatching(/^Not saved/) }],
    });
    expect(Object.keys(await ok('get', BRANCH))).toEqual(['memory/entities/before']);
  });

  it('stays shut out after a restart if it had only read before it was withdrawn', async () => {
    const { data, ok } = user();
    const read = async () => (await piped(data, [['read_graph', {}]])).json.result;
    expect((await read()).structuredContent).toEqual({ entities: [], relations: [] });
    await ok('key', 'new', 'next');
    await ok('withdraw', BRANCH, 'mcp');
    // A handoff ends its delegation, so only the history still shows that it once had a grant.
    await ok('handoff', 'run', BRANCH, '--to', 'next');
    const head = (await ok('branch', 'show', BRANCH)).head;
    expect((await read()).isError).toBe(true);
    expect((await ok('branch', 'show', BRANCH)).head).toEqual(head);
  });

  it('stays read-only after a restart, and shut out once that grant is withdrawn too', async () => {
    const { data, ok } = user();
    await ok('branch', 'create', BRANCH);
    await ok('key', 'new', 'mcp');
    await ok('grant', BRANCH, 'mcp', '--path', 'memory', '--action', 'read');
    const refused = async (call: [string, object]) =>
      (await piped(data, [call])).json.result.isError === true;
    expect([await refused(['read_graph', {}]), await refused(remember('a'))]).toEqual([false, true]);
    await ok('withdraw', BRANCH, 'mcp');
    expect([await refused(['read_graph', {}]), await refused(remember('a'))]).toEqual([true, true]);
    expect(await ok('get', BRANCH)).toEqual({});
  });

  it('works through a server, from a folder that holds only its own key', async () => {
    const { data, ok } = user();
    const { url } = await serve(data);
    const remote = scratch();
    const first = await piped(remote, [remember('a')], '--url', url);
    expect(first.json.result.isError).toBe(true);
    const [, advice = ''] = /An admin can run: ck (.*)/.exec(first.stderr) ?? [];
    await ok('branch', 'create', BRANCH);
    await ok(...advice.split(' '));
    const second = await piped(remote, [remember('a')], '--url', url);
    expect(second.json.result.structuredContent).toEqual({ entities: [entity('a')] });
  });
});
