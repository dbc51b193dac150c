import { describe, expect, it } from 'vitest';
import { ConcurrentRunError, ContinuitySaver } from '#langgraph';
import { failure } from '../../../test/support/assertions.js';
import { chat, collect, embedded, save, thread } from './support.js';

const { ck, data } = await embedded();
const { ck: elsewhere } = await embedded(data);
const strict = (client = ck) => new ContinuitySaver(client, { subject: 'ada', strict: true });

/** Lets no run go on until two have read the thread. */
function meetAfterReading(savers: ContinuitySaver[]) {
  let arrived = 0;
  let release!: () => void;
  const met = new Promise<void>((resolve) => (release = resolve));
  for (const saver of new Set(savers)) {
    const getTuple = saver.getTuple.bind(saver);
    saver.getTuple = async (config) => {
      const tuple = await getTuple(config);
      if (++arrived === 2) release();
      await met;
      return tuple;
    };
  }
}

describe.each(['sync', 'async', 'exit'] as const)('strict mode under %s durability', (durability) => {
  it.each(['one saver', 'two kernels', 'a new thread'])(
    'refuses the second of two runs: %s',
    async (where) => {
      const config = { ...thread(`${durability} ${where}`), durability };
      const earlier = where === 'a new thread' ? [] : await chat(strict()).say('hello', config);
      const first = strict();
      const savers = [first, where === 'one saver' ? first : strict(elsewhere)];
      meetAfterReading(savers);
      const runs = await Promise.allSettled(savers.map((saver, n) => chat(saver).say(`run ${n}`, config)));
      const loser = runs.findIndex(({ status }) => status === 'rejected');
      expect(runs[loser]).toMatchObject({ reason: expect.any(ConcurrentRunError) });
      expect(runs[1 - loser]?.status).toBe('fulfilled');
      const [won, lost] = [`run ${1 - loser}`, `run ${loser}`];
      expect(await chat(savers[loser]!).say(lost, config)).toEqual([
        ...earlier,
        won,
        `re: ${won}`,
        lost,
        `re: ${lost}`,
      ]);
    },
  );

  it('allows replay, new input and updates at an earlier checkpoint', async () => {
    const config = { ...thread(`${durability} travel`), durability };
    const { graph, say } = chat(strict());
    await say('one', config);
    const earlier = { ...(await graph.getState(config)).config, durability };
    await say('two', config);
    expect(await say('other', earlier)).toEqual(['one', 're: one', 'other', 're: other']);
    expect((await graph.invoke(null, earlier)).messages).toHaveLength(2);
    await graph.updateState(earlier, { messages: [{ role: 'user', content: 'edit' }] });
    expect(await say('next', config)).toEqual(['one', 're: one', 'edit', 'next', 're: next']);
    await graph.updateState(earlier, { messages: [{ role: 'user', content: 'input' }] }, '__input__');
    expect((await graph.invoke(null, config)).messages.at(-1)?.text).toBe('re: input');
  });
});

it('refuses a run whose thread was deleted under it', async () => {
  const parent = await save(strict(), thread('gone'), { n: 1 });
  await strict(elsewhere).deleteThread('gone');
  expect((await failure(save(strict(), parent, { n: 2 }))).message).toMatch(/it was deleted/);
});

it('is off by default, so both runs are kept as forks', async () => {
  const saver = new ContinuitySaver(ck, { subject: 'ada' });
  meetAfterReading([saver]);
  await Promise.all(['a', 'b'].map((text) => chat(saver).say(text, thread('lax'))));
  expect(await collect(saver.list(thread('lax'), { filter: { source: 'input' } }))).toHaveLength(2);
});
