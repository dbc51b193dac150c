import { isDeepStrictEqual } from 'node:util';
import { branchStream } from '#kernel';
import { KernelError, messageOf, type RouteOutput } from '#protocol';
import { loadEvent } from '#runtime';
import type { Cluster } from '../cluster.js';
import type { Exchange, Write } from '../history.js';
import { BranchModel, type Moment } from './model.js';
import { demand, demandSame } from './violation.js';

// The log offers one order for everything. These checks hold each answer to the model run in that order.

export type Models = ReadonlyMap<string, BranchModel>;

const NEVER_EXPECTED = [
  'Internal',
  'DamagedStore',
  'UnsupportedFormat',
  'MalformedEnvelope',
  'IdReuseConflict',
];

export async function runModels({ log, branches }: Cluster): Promise<Models> {
  const connection = log.connect();
  const byStream = new Map(branches.map((name) => [branchStream(name), new BranchModel(name)]));
  for (const [index, stored] of log.feed.entries()) {
    const model = byStream.get(stored.stream);
    const event = model && (await loadEvent(connection, stored));
    if (event && event.type !== 'Chunk') model.apply(event, index + 1);
  }
  return new Map([...byStream.values()].map((model) => [model.name, model]));
}

function signedAnswers({ name, answer }: Exchange): { branch: string; signature: string }[] {
  if (name === 'submit' || name === 'outcome') return [(answer as RouteOutput<'submit'>).receipt];
  if (name === 'lifecycle') return (answer as RouteOutput<'lifecycle'>).map(({ receipt }) => receipt);
  if (name !== 'command') return [];
  const { target, signature } = answer as RouteOutput<'command'>;
  return target.includes('/') ? [{ branch: target, signature }] : [];
}

/** Whether the branch, as it was at `moment`, would give this answer to a read. */
function gives(moment: Moment, { name, input, answer, caller }: Exchange, model: BranchModel): boolean {
  if (name === 'branch') {
    const { head, writer, epoch, dirSeq } = answer as RouteOutput<'branch'>;
    return isDeepStrictEqual(
      [head, writer, epoch, dirSeq],
      [moment.head, moment.writer, moment.epoch, moment.dirSeq],
    );
  }
  if (moment.revoked.includes(caller)) return false;
  if (name === 'log') {
    const heads = model.commits.slice(0, (moment.head?.seq ?? -1) + 1).map(({ event }) => event.head);
    return isDeepStrictEqual((answer as RouteOutput<'log'>).commits.map(({ head }) => head).reverse(), heads);
  }
  const { path, at } = input as { path: string; at?: number };
  const { head, value } = answer as RouteOutput<'record'>;
  const then = at === undefined ? moment : model.moments.find(([, each]) => each.head?.seq === at)?.[1];
  return isDeepStrictEqual([head, value], [then?.head, then?.records[path]]);
}

function checkExchange(exchange: Exchange, models: Models): void {
  const { name, input, began, ended, error } = exchange;
  if (ended === undefined) return;
  if (error !== undefined) {
    const isOrderly = error instanceof KernelError && !NEVER_EXPECTED.includes(error.code);
    return demand(isOrderly, `A ${name} request failed with: ${messageOf(error)}`);
  }
  for (const { branch, signature } of signedAnswers(exchange)) {
    const since = models.get(branch)?.durableAt.get(signature) ?? Infinity;
    demand(since <= ended, `A ${name} request got a receipt that the log did not hold.`);
  }
  if (!['branch', 'record', 'log'].includes(name)) return;
  const model = models.get((input as { branch: string }).branch);
  demand(
    model?.during(began, ended).some((moment) => gives(moment, exchange, model)),
    `A ${name} read got an answer that was true at no time while the log grew from ${began} to ${ended} events.`,
  );
}

function checkWrite({ token, result }: Write, models: Models): void {
  const commits = [...models.values()].flatMap((model) => model.commits);
  const times = commits.filter(({ transition }) => transition.note === token).length;
  const allowed = result === 'Commit' ? [1] : result === 'unknown' ? [0, 1] : [0];
  demand(allowed.includes(times), `The SDK said ${result} for ${token}, which committed ${times} times.`);
}

export function checkAnswers({ history }: Cluster, models: Models): void {
  demandSame(history.surprises.map(messageOf), [], 'Errors in background work');
  for (const exchange of history.exchanges) checkExchange(exchange, models);
  for (const write of history.writes) checkWrite(write, models);
  for (const model of models.values()) {
    const increments = model.commits.filter(({ transition }) =>
      transition.operations?.some((each) => each.op === 'put' && each.path === 'm/count'),
    );
    demandSame(model.now.records['m/count'] ?? 0, increments.length, `The counter of ${model.name}`);
    for (const { key, at } of history.banned) {
      const holds = model.during(at, Infinity).every(({ revoked }) => revoked.includes(key));
      demand(holds, `A key that was revoked on the subject is not revoked on ${model.name}.`);
    }
  }
}
