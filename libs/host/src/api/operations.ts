import { EventEmitter, on } from 'node:events';
import type { Reader } from '#projections';
import { KernelError, type BranchName, type OPERATION_ROUTES, type ReplayProgress } from '#protocol';
import { readableParts, requireAdmin, viewOf } from './access.js';
import type { Call, Handlers } from './handler.js';
import { pageOf } from './paging.js';

async function readerOf(call: Call, branch: BranchName | undefined): Promise<Reader> {
  if (branch === undefined) requireAdmin(call);
  const prefixes = branch === undefined ? [''] : readableParts((await viewOf(call, branch)).access, '');
  return { prefixes, principal: call.caller };
}

async function revisionAfter({ host }: Call, branch: BranchName | undefined, seq: number): Promise<number> {
  if (branch === undefined)
    throw new KernelError('InvalidInput', '`since` is a seq of one branch. Name the branch.');
  const commit = await (await host.currentReadModels()).commitAt(branch, seq);
  if (commit) return commit.revision + 1;
  throw new KernelError('NotFound', `${JSON.stringify(branch)} has no head ${seq}.`);
}

export const operationHandlers: Handlers<typeof OPERATION_ROUTES> = {
  async *feed(call, { branch, after, since }) {
    const reader = (): Promise<Reader> => readerOf(call, branch);
    await reader();
    const from = since === undefined || after !== undefined ? 0 : await revisionAfter(call, branch, since);
    yield* (await call.host.readModels()).feed({ branch, after, from, reader, signal: call.signal });
  },

  async outbox(call, query) {
    requireAdmin(call);
    const found = await (await call.host.currentReadModels()).outbox({ ...query, limit: query.limit + 1 });
    const { items, next } = pageOf(found, query.limit, ({ turn }) => turn);
    return { effects: items, next };
  },

  async outboxRetry(call, filter) {
    requireAdmin(call);
    const models = await call.host.currentReadModels();
    const waiting = filter.ids && (await models.outbox({ ...filter, limit: filter.ids.length }));
    const unknown = filter.ids?.find((id) => !waiting?.some((effect) => effect.id === id));
    if (unknown === undefined) return { retried: await models.retryEffects(filter) };
    throw new KernelError(
      'NotFound',
      `${unknown} is not in the outbox. It may be delivered already; see \`ck outbox list\`.`,
    );
  },

  async *replay(call, { projections, check }) {
    requireAdmin(call);
    const models = await call.host.readModels();
    const reports = new EventEmitter();
    const progress = on(reports, 'progress') as AsyncIterable<[ReplayProgress]>;
    const onProgress = (report: ReplayProgress): void => void reports.emit('progress', report);
    models.replay(projections, { check, onProgress, signal: call.signal }).then(
      (result) => onProgress({ phase: 'done', events: result.events, total: result.events, result }),
      // Unheard, an error event would end the process.
      (error: unknown) => reports.listenerCount('error') > 0 && reports.emit('error', error),
    );
    for await (const [report] of progress) {
      yield report;
      if (report.result) return;
    }
  },

  async status(call) {
    requireAdmin(call);
    return (await call.host.readModels()).status();
  },
};
