import { branchStream, isProposalEvent, outcomeOf } from '#kernel';
import { LISTED_PATHS, type HeldAttempt, type HISTORY_ROUTES } from '#protocol';
import { readEvent } from '#runtime';
import { mayRead, readableParts, viewOf } from './access.js';
import { describeAttempt, findAttempt, mayReadAll } from './attempts.js';
import { awaitDecision } from './awaiting.js';
import type { Call, Handlers } from './handler.js';
import { pageOf } from './paging.js';

async function describeHeld({ host }: Call, branch: string, revision: number): Promise<HeldAttempt[]> {
  const event = await readEvent(host.log, branchStream(branch), revision);
  if (!event || !isProposalEvent(event) || event.receipt.type !== 'QuarantineReceiptV1' || !event.content)
    return [];
  const { id, principal: author, issuedAt: time, ruling } = event.receipt;
  const { changes, effects } = event.content;
  const paths = changes.slice(0, LISTED_PATHS).map(({ path }) => path);
  const counts = { changed: changes.length, effects: effects.length };
  return [{ id, revision, author, time, rule: ruling.rule, note: event.note, paths, ...counts }];
}

export const historyHandlers: Handlers<typeof HISTORY_ROUTES> = {
  async outcome(call, query) {
    return outcomeOf((await awaitDecision(call, query)) ?? (await findAttempt(call, query)).event);
  },

  attempt: describeAttempt,

  async attempts(call, query) {
    const { access } = await viewOf(call, query.branch);
    const principal = mayRead(access, '') ? query.principal : call.caller;
    if (principal !== (query.principal ?? principal)) return { attempts: [] };
    const models = await call.host.currentReadModels();
    const found = await models.attempts({ ...query, principal, limit: query.limit + 1 });
    const { items, next } = pageOf(found, query.limit, ({ revision }) => revision);
    return { attempts: items, next };
  },

  async log(call, { prefix, ...query }) {
    const { access, accepted } = await viewOf(call, query.branch);
    const prefixes = readableParts(access, prefix);
    const { head } = accepted.row;
    const before = Math.min(query.before ?? Infinity, head.seq + 1);
    const models = await call.host.currentReadModels();
    const found = await models.log({ ...query, prefixes, before, limit: query.limit + 1 });
    const { items, next } = pageOf(found, query.limit, (entry) => entry.head.seq);
    // A note may speak of any record that its commit touched, and the rest is not about the caller's records.
    const whole = mayRead(access, '');
    const commits = items.map((entry) =>
      whole || entry.author === call.caller
        ? entry
        : { ...entry, note: undefined, effects: 0, schemas: 0, authority: [] },
    );
    return { head, commits, next };
  },

  async quarantine(call, { branch: name, author, after = -1, limit }) {
    const view = await viewOf(call, name);
    const rows = [...view.branch.quarantine.values()]
      .filter((row) => row.revision > after && row.author === (author ?? row.author))
      .filter((row) => row.author === call.caller || mayReadAll(view, row.reach))
      .sort((a, b) => a.revision - b.revision);
    const { items, next } = pageOf(rows, limit, ({ revision }) => revision);
    const attempts: HeldAttempt[] = [];
    for (const { revision } of items) attempts.push(...(await describeHeld(call, name, revision)));
    return { attempts, next };
  },
};
