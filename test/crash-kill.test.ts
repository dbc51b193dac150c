import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { clientOn, fsck, Host, open } from '#host';
import type { Head } from '#protocol';
import { launch, serve } from './support/processes.js';
import { scratch } from './support/scratch.js';

const KILLS = Number(process.env.CK_TEST_KILLS ?? 4);
const BRANCHES = ['s/a', 's/b', 's/c'];
/** The other victims are programs with the kernel inside, which start sooner. */
const SERVER_EVERY = 5;

interface Acknowledged {
  branch: string;
  token: string;
  head: Head;
}

async function killUnderLoad(data: string, round: number): Promise<Acknowledged[]> {
  const server = round % SERVER_EVERY === 0 ? await serve(data) : undefined;
  const load = launch(['test/programs/load.mjs', data, `r${round}`, server?.url ?? '', ...BRANCHES]);
  // The first writes only warm the process up.
  await load.line(/"token":"r\d+-2"/);
  await sleep((round * 37) % 60);
  expect(await (server ?? load).kill()).toBeNull();
  await load.ended;
  expect(load.errors()).toBe('');
  return load.lines.map((line) => JSON.parse(line));
}

it(`loses and doubles no commit in ${KILLS} kills`, { timeout: 120_000 + KILLS * 30_000 }, async () => {
  const data = scratch();
  const first = await open({ data });
  for (const name of BRANCHES) await first.createBranch(name);
  await first.close();

  const acknowledged: Acknowledged[] = [];
  for (let round = 0; round < KILLS; round++) acknowledged.push(...(await killUnderLoad(data, round)));

  const host = await Host.open({ data });
  const ck = clientOn(host);
  const models = await host.currentReadModels();
  let stored = 0;
  for (const name of BRANCHES) {
    const commits = (await ck.branch(name).log({ limit: 1_000_000 })).filter(({ head }) => head.seq > 0);
    const heads = new Map(commits.map(({ note, head }) => [note, head]));
    expect(heads.size).toBe(commits.length);
    const own = acknowledged.filter(({ branch }) => branch === name);
    expect(own.map(({ token }) => heads.get(token))).toEqual(own.map(({ head }) => head));

    // This also holds the commits that nobody heard of to "both or neither".
    const records = Object.values(await ck.branch(name).getAll('m'));
    expect(records.sort()).toEqual([...heads.keys()].sort());
    const effects = await models.outbox({ branch: name, limit: 1_000_000 });
    expect(effects.map(({ seq }) => seq)).toEqual(commits.map(({ head }) => head.seq).reverse());
    stored += commits.length;
  }
  expect(await fsck(host)).toMatchObject({ ok: true, unreplayed: [] });
  await host.close();
  console.log(`${KILLS} kills: ${acknowledged.length} commits acknowledged, ${stored} stored`);
});
