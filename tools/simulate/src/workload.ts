import { Client, UnknownOutcomeError, type Branch } from '#client';
import { KernelError, type Outcome } from '#protocol';
import { CONNECTOR, identityOf, KEYS, SUBJECT, type Actor } from './cast.js';
import type { Cluster } from './cluster.js';
import { TOPICS } from './doubles/broker.js';
import type { Write } from './history.js';

interface Turn {
  readonly cluster: Cluster;
  readonly client: Client;
  readonly branch: Branch;
  readonly token: string;
}
type Task = (turn: Turn) => Promise<unknown>;

const TOOL_ACTIONS = ['read', 'write', 'transition:Ordinary', `effect:${CONNECTOR}`];
const ATTEMPTS = 3;
/** The second is just over the margin, so a delay or a skewed clock expires it. */
const LIFETIMES_MS = [60_000, 60_000, 1010];
const PATIENCE_MS = [10, 30_000];
const LONGEST_THOUGHT_MS = 8;

async function recorded({ cluster, token }: Turn, write: Promise<Outcome>): Promise<void> {
  let result: Write['result'] = 'refused';
  try {
    result = (await write).disposition;
  } catch (error) {
    if (!(error instanceof UnknownOutcomeError)) throw error;
    result = 'unknown';
  } finally {
    cluster.history.writes.push({ token, result });
  }
}

/** Adds 1 to a counter, with an effect, and turns a second record on or off. */
const increment: Task = (turn) => {
  const { branch, token } = turn;
  const write = branch.update(
    async (draft) => {
      const count = (await draft.get<number>('m/count')) ?? 0;
      draft.put('m/count', count + 1);
      if (count % 2 === 0) draft.put('m/odd', token);
      else draft.delete('m/odd');
      draft.effect(CONNECTOR, { token });
      draft.note(token);
    },
    { attempts: ATTEMPTS },
  );
  return recorded(turn, write);
};

const put: Task = (turn) =>
  recorded(turn, turn.branch.put('m/last', turn.token, { note: turn.token, attempts: ATTEMPTS }));

/** A few proposals on one head, some produced twice or also sent directly, and now and then rubbish. */
const produce: Task = async ({ cluster, client, branch, token }) => {
  const { world, broker, branches } = cluster;
  const { dice } = world;
  const envelopes: string[] = [];
  for (let left = dice.whole(1, 2); left > 0; left--) {
    const operations = [
      { op: 'put', path: 'm/last', value: `${token}.${left}` },
      { op: 'effect', connector: CONNECTOR, payload: { token } },
    ] as const;
    envelopes.push(await branch.sign({ operations }, { expiresInMs: dice.pick(LIFETIMES_MS) }));
  }
  const values = world.strikes('duplicate') ? [...envelopes, ...envelopes] : [...envelopes];
  if (dice.chance(0.1)) values.unshift(`rubbish ${token}`);
  const messages = values.map((value) => ({ key: branch.name, value }));
  broker.produce({ topic: TOPICS.proposals, partition: branches.indexOf(branch.name) }, messages);
  if (dice.chance(0.3)) await client.submit(dice.pick(envelopes));
};

const read: Task = ({ branch, cluster }) =>
  branch.get(cluster.world.dice.pick(['m/count', 'm/odd', 'm/last']));
const readLog: Task = async ({ branch }) => await branch.log();

const someWriter = ({ cluster }: Turn): Actor => cluster.world.dice.pick(['ann', 'bob', 'bob']);

const handOff: Task = async (turn) => {
  await turn.branch.handoff.run(someWriter(turn));
  if (turn.cluster.world.dice.chance(0.5)) await turn.branch.delegate('tool');
};

const handOffByHand: Task = async (turn) => {
  const { handoff } = turn.branch;
  const { dice } = turn.cluster.world;
  await handoff.prepare(someWriter(turn));
  if (dice.chance(0.3)) return handoff.abort();
  await handoff.fence();
  if (dice.chance(0.4)) await handoff.retarget(someWriter(turn));
  return handoff.activate();
};

const revoke: Task = async ({ branch, cluster }) => {
  await branch.revoke('tool');
  if (cluster.world.dice.chance(0.5))
    await branch.grant('tool', { path: '', actions: TOOL_ACTIONS, attempts: ATTEMPTS });
};

const ban: Task = async ({ client, cluster }) => {
  await client.subject(SUBJECT).revoke('tool');
  cluster.history.banned.push({ key: KEYS.tool.key, at: cluster.log.feed.length });
};

const reclaim: Task = ({ branch, cluster }) => branch.reclaim({ close: cluster.world.dice.chance(0.4) });

const AGENT_TASKS = [increment, increment, increment, put, produce, produce, read, readLog];
const ADMIN_TASKS = [handOff, handOff, handOffByHand, revoke, revoke, ban, reclaim, reclaim, put];

function clientOf(cluster: Cluster, actor: Actor, patienceMs?: number): Client {
  return new Client(identityOf(actor), cluster.transportFor(KEYS[actor].key), patienceMs);
}

async function act(cluster: Cluster, actor: Actor, name: string, turns: number): Promise<void> {
  const { dice, loop } = cluster.world;
  const client = clientOf(cluster, actor, dice.pick(PATIENCE_MS));
  for (let turn = 0; turn < turns; turn++) {
    await loop.sleep(dice.between(0, LONGEST_THOUGHT_MS * (actor === 'admin' || actor === 'bob' ? 4 : 1)));
    const task = dice.pick(actor === 'admin' ? ADMIN_TASKS : AGENT_TASKS);
    const branch = client.branch(dice.pick(cluster.branches));
    await task({ cluster, client, branch, token: `${name}-${turn}` }).catch((error: unknown) => {
      // The servers' own refusals are judged from the history.
      if (!(error instanceof KernelError) || error.code === 'UntrustedAnswer') throw error;
    });
  }
}

export async function createBranches(cluster: Cluster): Promise<void> {
  const admin = clientOf(cluster, 'admin');
  const grant = { principal: KEYS.tool.key, actions: TOOL_ACTIONS, prefix: '' };
  for (const name of cluster.branches) {
    await admin.createBranch(name, { writer: 'ann', authority: [{ op: 'grant', grant }] });
    await admin.branch(name).delegate('tool');
  }
}

/** Four clients at once, each through the real SDK. */
export async function work(cluster: Cluster): Promise<void> {
  const { dice } = cluster.world;
  const actors: Actor[] = ['ann', 'tool', dice.pick(['ann', 'bob']), 'admin'];
  await Promise.all(actors.map((actor, index) => act(cluster, actor, `${actor}${index}`, dice.whole(1, 3))));
}
