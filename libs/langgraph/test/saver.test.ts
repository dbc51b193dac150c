import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ERROR, INTERRUPT, MemorySaver } from '@langchain/langgraph-checkpoint';
import { describe, expect, it } from 'vitest';
import { ContinuitySaver, NotSavedError } from '#langgraph';
import type { Policy } from '#sdk';
import { failure } from '../../../test/support/assertions.js';
import { deployed } from '../../../test/support/deployment.js';
import { describeWithData } from '../../../test/support/needs.js';
import { chat, collect, embedded, readTurns, save, thread, valuesAt } from './support.js';

const { ck, data } = await embedded();
const { ck: elsewhere } = await embedded(data);
let subjects = 0;

/** Two savers on one subject, with nothing in common but the folder. */
function savers() {
  const subject = `s${++subjects}`;
  const branch = (id: string) => ck.branch([subject, `thread:${id}`]);
  const cold = () => new ContinuitySaver(elsewhere, { subject });
  return { subject, branch, cold, saver: new ContinuitySaver(ck, { subject }) };
}
const bytesIn = async (branch: ReturnType<typeof ck.branch>) => JSON.stringify(await branch.getAll()).length;

describe('values', () => {
  it('keeps awkward names and values exactly, and threads apart', async () => {
    const { saver, cold } = savers();
    const ids = ['__proto__', 'a/b', 'a%2Fb', 'x\u0000y', '~', 'é'.repeat(2000), 'é'.repeat(2001)];
    const valuesOf = (id: string) => ({
      [id]: id,
      half: 'cut \ud83d',
      bytes: Uint8Array.of(255, 0),
      none: undefined,
    });
    const configOf = (id: string) => ({ configurable: { thread_id: id, checkpoint_ns: id } });
    for (const id of ids.slice(1)) await save(saver, configOf(id), valuesOf(id));
    await save(saver, configOf('__proto__'), { constructor: 1 });
    for (const id of ids.slice(1)) expect(await valuesAt(cold(), configOf(id))).toStrictEqual(valuesOf(id));
    const listed = await collect(cold().list({}));
    expect(listed.map(({ config }) => config.configurable?.thread_id)).toEqual([
      ids[0],
      ...ids.slice(1).reverse(),
    ]);
  });

  it('refuses what it would have to alter, and saves the other writes of the same turn', async () => {
    const { saver } = savers();
    const [bad, good] = [
      failure(save(saver, thread('t'), { total: { n: 1n } })),
      save(saver, thread('t'), { n: 1 }),
    ];
    expect((await bad).message).toMatch(/the channel "total".*BigInt/);
    expect((await collect(saver.list(thread('t')))).map(({ config }) => config)).toEqual([await good]);
    expect((await failure(save(saver, thread('\ud83d'), {}))).message).toMatch(/half of a surrogate pair/);
  });

  it('takes values, and lists of writes, far larger than one proposal', async () => {
    const { saver, cold, branch } = savers();
    const values = {
      text: '😀é'.repeat(50_000) + randomBytes(700_000).toString('hex'),
      bytes: new Uint8Array(randomBytes(600_000)),
    };
    const first = await save(saver, thread('t'), values);
    const writes = Array.from({ length: 1500 }, (_, n): [string, string] => ['out', `${n} `.repeat(100)]);
    await saver.putWrites(first, writes, 'task');
    const tuple = await cold().getTuple(first);
    expect(tuple?.checkpoint.channel_values.text === values.text).toBe(true);
    expect(Buffer.compare(tuple?.checkpoint.channel_values.bytes as Uint8Array, values.bytes)).toBe(0);
    expect(tuple?.pendingWrites).toEqual(writes.map((write) => ['task', ...write]));

    const before = await bytesIn(branch('t'));
    await save(cold(), first, { text: `${values.text}!` });
    expect((await bytesIn(branch('t'))) - before).toBeLessThan(50_000);
    await saver.deleteThread('t');
    expect(await branch('t').getAll()).toEqual({ 'thread/info': { format: 1, id: 't', generation: 1 } });
  });

  it('grows with what changed while a list is appended to, trimmed and edited', async () => {
    const { saver, cold, branch } = savers();
    const message = () => ({ content: randomBytes(150).toString('hex') });
    let messages = Array.from({ length: 1000 }, message);
    let config = await save(saver, thread('t'), { messages });
    const whole = await bytesIn(branch('t'));
    for (let turn = 0; turn < 10; turn++) {
      messages = [...messages.slice(1).with(500, message()), message()];
      config = await save(turn % 2 ? saver : cold(), config, { messages });
    }
    expect(((await bytesIn(branch('t'))) - whole) / 10).toBeLessThan(whole / 20);
    expect(await valuesAt(cold(), config)).toEqual({ messages });
  });

  it('notices a piece that was changed from outside', async () => {
    const { saver, cold, branch } = savers();
    const config = await save(saver, thread('t'), { text: 'x'.repeat(300) });
    const [piece] = await branch('t').list('thread/0/blobs');
    await branch('t').put(piece!.path, { text: '"forged"' });
    expect(await failure(cold().getTuple(config))).toMatchObject({ code: 'DamagedStore' });
  });

  it('stores the documented layout', async () => {
    const { saver, branch } = savers();
    const checkpoint = { v: 4, id: 'c1', ts: 'now', channel_versions: { n: 1 }, versions_seen: {} };
    const metadata = { source: 'input', step: -1, parents: {} } as const;
    const config = await saver.put(thread('t'), { ...checkpoint, channel_values: { n: 7 } }, metadata, {
      n: 1,
    });
    await saver.putWrites(config, [['n', 8]], 'task', 'path');
    const json = (value: unknown) => ({ type: 'json', text: JSON.stringify(value) });
    expect(await branch('t').getAll()).toEqual({
      'thread/info': { format: 1, id: 't', generation: 0 },
      'thread/0/checkpoints/~/9cce~': {
        id: 'c1',
        namespace: '',
        checkpoint: json(checkpoint),
        metadata: json(metadata),
        channels: [{ name: 'n', version: 1, value: json(7) }],
      },
      'thread/0/writes/~/c1/task': {
        task: 'task',
        writes: [{ index: 0, channel: 'n', taskPath: 'path', value: json(8) }],
      },
    });
  });
});

describe('races', () => {
  it('keeps every write of two savers that create and fill one thread at once', async () => {
    const { saver, cold } = savers();
    const other = cold();
    const configs = await Promise.all(
      Array.from({ length: 20 }, (_, n) => save(n % 2 ? saver : other, thread('t'), { n })),
    );
    await Promise.all(
      configs.map((_, n) => (n % 2 ? saver : other).putWrites(configs[0]!, [['n', n]], `task ${n}`)),
    );
    const all = await collect(cold().list(thread('t')));
    expect(all.map(({ checkpoint }) => checkpoint.channel_values.n).reverse()).toEqual([...configs.keys()]);
    expect(all.at(-1)?.pendingWrites).toHaveLength(20);
  });

  it("keeps a task's first result and its last interrupt, even before their checkpoint", async () => {
    const ask = async (saver: MemorySaver | ContinuitySaver) => {
      const config = { configurable: { thread_id: 't', checkpoint_ns: '', checkpoint_id: 'c' } };
      await saver.putWrites(
        config,
        [
          ['n', 1],
          [INTERRUPT, 'first'],
        ],
        'b',
      );
      await saver.putWrites(
        config,
        [
          ['n', 2],
          [INTERRUPT, 'second'],
          [ERROR, 'oops'],
        ],
        'b',
      );
      await saver.putWrites(config, [['n', 3]], 'a', 'later');
      const checkpoint = {
        v: 4,
        id: 'c',
        ts: '',
        channel_values: {},
        channel_versions: {},
        versions_seen: {},
      };
      await saver.put(thread('t'), checkpoint, { source: 'input', step: -1, parents: {} }, {});
      return (await saver.getTuple(config))?.pendingWrites;
    };
    expect(await ask(savers().saver)).toEqual(await ask(new MemorySaver()));
  });

  it('writes its pieces again after someone else deletes or restores the thread', async () => {
    const { saver, cold, branch } = savers();
    const values = { text: randomBytes(5000).toString('hex') };
    await save(saver, thread('t'), {});
    await save(saver, thread('t'), values);
    await branch('t').restore({ to: 0 });
    expect(await valuesAt(cold(), await save(saver, thread('t'), values))).toEqual(values);
    await cold().deleteThread('t');
    expect(await saver.getTuple(thread('t'))).toBeUndefined();
    expect(await valuesAt(cold(), await save(saver, thread('t'), values))).toEqual(values);
    expect(await collect(cold().list(thread('t')))).toHaveLength(1);
  });
});

describe('in a graph', () => {
  it('takes at most three commits for a turn', async () => {
    const { saver, branch } = savers();
    const { say } = chat(saver);
    for (let turn = 0; turn < 5; turn++) await say(`turn ${turn}`, thread('t'));
    expect((await branch('t').attempts()).length).toBeLessThanOrEqual(15);
  });

  it('keeps the values of a copied checkpoint, whose put names no new versions', async () => {
    const { graph, say } = chat(savers().saver);
    await say('one', thread('t'));
    const history = await collect(graph.getStateHistory(thread('t')));
    expect(history).toHaveLength(3);
    for (const { config, values, next } of history) {
      expect(await graph.getState(await graph.updateState(config, null, '__copy__'))).toMatchObject({
        values,
        next,
      });
    }
  });

  const modes = ['sync', 'async', 'exit'] as const;
  it.each(
    (['Reject', 'Quarantine'] as const).flatMap((decision) => modes.map((mode) => [decision, mode] as const)),
  )('fails the run on a %s under %s durability', async (decision, durability) => {
    const { saver, branch } = savers();
    // A slow node gives a failed save time to surface as an unhandled rejection, which would fail this test.
    const { graph, say } = chat(saver, () => sleep(30));
    await say('one', thread('t'));
    const policy: Policy = { rules: [{ name: 'closed', when: 'changes.size() > 0', decision }] };
    await branch('t').setPolicy(policy);
    const error = await failure(say('two', { ...thread('t'), durability }));
    expect(error).toBeInstanceOf(NotSavedError);
    expect(error).toMatchObject({
      disposition: decision,
      message: expect.stringMatching(/^Not saved.*closed/),
    });
    expect((await graph.getState(thread('t'))).values.messages).toHaveLength(2);
  });
});

describe('over HTTP, with a key of its own', () => {
  const deployment = deployed(() => ({ front: 'http' }));

  it('needs leave to create threads, follows the genesis policy, and stops when revoked', async () => {
    const saver = new ContinuitySaver(await deployment.client('agent'), { subject: 'ada' });
    const { say } = chat(saver);
    expect((await failure(say('one', thread('t')))).message).toMatch(/ck subject allow/);
    const subject = deployment.admin.subject('ada');
    const rules: Policy['rules'] = [
      { name: 'keep', when: "changes.exists(c, c.op == 'delete')", decision: 'Quarantine' },
    ];
    await subject.configure({
      creators: ['agent'],
      genesis: { ...(await subject.show()).genesis, policy: { rules } },
    });
    await say('one', thread('t'));
    expect(await failure(saver.deleteThread('t'))).toMatchObject({ disposition: 'Quarantine' });
    expect(await say('two', thread('t'))).toEqual(['one', 're: one', 'two', 're: two']);
    await subject.revoke('agent');
    expect(await failure(say('three', thread('t')))).toMatchObject({ code: 'Forbidden' });
    const restarted = new ContinuitySaver(await deployment.client('agent'), { subject: 'ada' });
    expect(await failure(restarted.deleteThread('t'))).toMatchObject({ code: 'Forbidden' });
  });
});

describeWithData('a real conversation', 'data/conversation.jsonl', (path) => {
  it('reads back whole, from a fraction of the bytes of its checkpoints', async () => {
    const turns = readTurns(path).map(({ value }) => value);
    const { saver, cold, branch } = savers();
    let config = thread('t');
    let snapshots = 0;
    for (let count = 1; count <= turns.length; count++) {
      config = await save(saver, config, { turns: turns.slice(0, count) });
      snapshots += JSON.stringify(turns.slice(0, count)).length;
    }
    expect(await valuesAt(cold(), thread('t'))).toEqual({ turns });
    const step = Number(config.configurable?.checkpoint_id) - turns.length + 1;
    const oldest = await collect(
      cold().list({ configurable: { thread_id: 't', checkpoint_ns: '' } }, { filter: { step } }),
    );
    expect(oldest.map(({ checkpoint }) => checkpoint.channel_values)).toEqual([{ turns: turns.slice(0, 1) }]);
    expect(await bytesIn(branch('t'))).toBeLessThan(snapshots / 10);
  });
});
