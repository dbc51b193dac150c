import { fsck } from '#host';
import type { MessageKind } from '#projections';
import { parseEnvelope } from '#protocol';
import { listRecords } from '#state';
import type { Cluster } from '../cluster.js';
import { TOPICS } from '../doubles/broker.js';
import type { Server } from '../server.js';
import type { Models } from './answers.js';
import type { BranchModel } from './model.js';
import { demand, demandSame } from './violation.js';

const ALL = 1000;
const firstOfEach = <T>(items: readonly T[]): T[] => [...new Set(items)];
const idOf = (envelope: string): string => parseEnvelope('ck-proposal', envelope).header.pid;

/** The ids of the events that the publisher owes for a branch, in their order. */
function owed({ decided, commits, effects }: BranchModel): Record<MessageKind, string[]> {
  return {
    commits: commits.map(({ transition }) => `${transition.id}.commit`),
    outcomes: [...decided.keys()].map((id) => `${id}.outcome`),
    effects: [...effects.keys()],
  };
}

/** Whether the publisher and the relay have sent as much as they owe. */
export function isAllSent({ history }: Cluster, models: Models): boolean {
  const ids = (events: readonly { id: string }[]): Set<string> => new Set(events.map(({ id }) => id));
  const [published, delivered] = [ids(Object.values(history.published).flat()), ids(history.delivered)];
  return [...models.values()].map(owed).every(
    (kinds) =>
      Object.values(kinds)
        .flat()
        .every((id) => published.has(id)) && kinds.effects.every((id) => delivered.has(id)),
  );
}

function checkSent({ history }: Cluster, model: BranchModel): void {
  for (const [kind, ids] of Object.entries(owed(model))) {
    const sent = history.published[kind as MessageKind].filter(({ data }) => data.branch === model.name);
    demandSame(
      firstOfEach(sent.map(({ id }) => id)),
      ids,
      `The first arrivals of the ${kind} of ${model.name}`,
    );
  }
  for (const { id, data } of history.delivered.filter(({ data }) => data.branch === model.name))
    demandSame(data.payload, model.effects.get(id), `The delivered effect ${id}`);
}

function checkKafka({ broker, history }: Cluster, model: BranchModel): void {
  const valuesOf = (topic: string): string[] =>
    firstOfEach(
      broker.all(topic).flatMap(({ key, value }) => (String(key) === model.name ? [String(value)] : [])),
    );
  const [produced, dead] = [valuesOf(TOPICS.proposals), valuesOf(TOPICS.deadLetters)];
  const envelopes = produced.filter((value) => !value.startsWith('rubbish'));
  for (const value of produced) {
    const isDecided = envelopes.includes(value) && model.decided.has(idOf(value));
    demand(
      isDecided || dead.includes(value),
      `A message for ${model.name} has no outcome and no dead letter.`,
    );
  }
  const submits = history.exchanges.filter(({ input }) => envelopes.includes(input as string));
  const consumed = submits.filter(({ front }) => front === 'kafka').map(({ input }) => idOf(input as string));
  demandSame(firstOfEach(consumed), envelopes.map(idOf), `The order of first submissions on ${model.name}`);
  // One that was refused for a while, or also sent directly, may be decided out of its turn.
  const inTurn = envelopes
    .filter(
      (envelope) =>
        !submits.some(({ input, error, front }) => input === envelope && (error || front !== 'kafka')),
    )
    .map(idOf);
  const decided = [...model.decided.keys()].filter((id) => inTurn.includes(id));
  demandSame(decided, inTurn, `The order of decisions on ${model.name}`);
}

async function checkFold({ host, name }: Server, { now, name: branch }: BranchModel): Promise<void> {
  const { accepted } = await host.runtime.branch(branch);
  const records = accepted ? [...listRecords(accepted.state, '')] : [];
  demandSame(
    [accepted?.row.head, Object.fromEntries(records.map(({ path, value }) => [path, JSON.parse(value)]))],
    [now.head, now.records],
    `The head and records of ${branch} on ${name}`,
  );
}

async function checkReadModels({ host }: Server, model: BranchModel): Promise<void> {
  const models = await host.currentReadModels();
  const query = { branch: model.name, prefixes: [''], limit: ALL };
  const heads = (await models.log(query)).map(({ head }) => head).reverse();
  demandSame(
    heads,
    model.commits.map(({ event }) => event.head),
    `The projected lineage of ${model.name}`,
  );
  const attempts = (await models.attempts(query)).map(({ id, disposition }) => [id, disposition]).reverse();
  const decided = [...model.decided].map(([id, { event }]) => [id, event.type]);
  demandSame(attempts, decided, `The projected outcomes of ${model.name}`);
  const { records } = await models.search({ ...query, text: 'm' });
  const found = Object.fromEntries(records.map(({ path, value }) => [path, JSON.parse(value)]));
  demandSame(found, model.now.records, `The projected records of ${model.name}`);
}

export async function checkConvergence(cluster: Cluster, models: Models): Promise<void> {
  const { dice } = cluster.world;
  const server = dice.pick(cluster.servers);
  for (const model of models.values()) {
    checkSent(cluster, model);
    checkKafka(cluster, model);
    for (const each of cluster.servers) await checkFold(each, model);
    await checkReadModels(server, model);
  }
  if (dice.chance(0.05)) {
    cluster.world.count('path: read models compared with a rebuild');
    const { difference } = await (await server.host.readModels()).replay([], { check: true });
    demandSame(difference, undefined, 'The difference from a rebuild');
  }
  const { faults, unreplayed } = await fsck(server.host);
  demandSame([...faults, ...unreplayed], [], 'What fsck found or could not replay');
}
