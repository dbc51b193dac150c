import { describe, expect, it } from 'vitest';
import { range } from '../../../test/support/lists.js';
import { put } from '../../kernel/test/world.js';
import { mapped } from './mapped.js';
import { Rig } from './rig.js';

async function take<T>(items: AsyncIterable<T>, count: number) {
  const taken: T[] = [];
  for await (const item of items) if (taken.push(item) === count) break;
  return taken;
}

describe.each([
  ['one branch', 'ada/main'],
  ['every branch', undefined],
])('the feed of %s', (_, branch) => {
  it('resumes exactly after every cursor', async () => {
    const rig = await Rig.on();
    const writer = rig.create();
    writer.write(put('m/a', 1), writer.effect(), writer.effect());
    writer.propose({ operations: [writer.effect('refused')] });
    for (const index of range(70)) writer.write(put('m/a', index));
    await rig.flush();
    const items = await take(rig.models.feed({ branch }), mapped(writer).length);
    expect(items.map(({ event }) => event)).toEqual(mapped(writer));
    for (const [index, { cursor }] of items.slice(0, 8).entries()) {
      expect(await take(rig.models.feed({ branch, after: cursor }), 2)).toEqual(
        items.slice(index + 1, index + 3),
      );
    }
  });

  it('waits for what comes, asks for rights again, and ends on abort or close', async () => {
    const rig = await Rig.on();
    const writer = rig.create();
    await rig.flush();
    let prefixes = [''];
    const stop = new AbortController();
    const reader = async () => ({ prefixes });
    const live = rig.models.feed({ branch, reader, signal: stop.signal })[Symbol.asyncIterator]();
    await live.next();
    await live.next();
    const next = live.next();
    prefixes = ['open'];
    writer.write(put('secret/a', 1));
    const { id } = writer.write(put('open/a', 1));
    await rig.flush();
    expect((await next).value).toMatchObject({ event: { id: `${id}.commit` } });
    const last = live.next();
    stop.abort();
    expect((await last).done).toBe(true);
    const rest = take(rig.models.feed({ branch, after: 'now' }), 1);
    await rig.models.close();
    expect(await rest).toEqual([]);
  });

  it.each(['nonsense', '1~2-00000000', '1~2@00000000'])('refuses the cursor %s', async (after) => {
    const rig = await Rig.on();
    rig.create();
    await rig.flush();
    await expect(take(rig.models.feed({ branch, after }), 1)).rejects.toMatchObject({
      code: 'InvalidInput',
    });
  });
});
