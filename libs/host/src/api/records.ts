import {
  isUnder,
  parseCanonical,
  type JsonText,
  type Path,
  type Prefix,
  type RECORD_ROUTES,
  type StoredRecord,
} from '#protocol';
import { comparePaths, diffStates, getRecord, listRecords, type State } from '#state';
import { commitAt, readableParts, requireRead, stateAt, viewOf } from './access.js';
import type { Handlers } from './handler.js';
import { PAGE_CHARACTERS, pageOf, pageOfDifferences, valueOf } from './paging.js';

type TextRecord = { readonly path: Path; readonly value: JsonText };

/** `t/red!` sorts between `t/red` and `t/red/…`, so a part's own record and those below it are ordered apart. */
function* recordsIn(state: State, parts: readonly Prefix[], after = ''): Iterable<TextRecord> {
  for (const start of parts.flatMap((part) => [part, `${part}/`]).sort(comparePaths)) {
    const part = start.replace(/\/$/, '');
    const value = start === part && part > after ? getRecord(state, part) : undefined;
    if (value !== undefined) yield { path: part, value };
    if (start !== part) yield* listRecords(state, part, part > after ? part : after);
  }
}

function recordPage(all: Iterable<TextRecord>, limit: number): { records: StoredRecord[]; next?: Path } {
  const { items, next } = pageOf(
    all,
    limit,
    ({ path }) => path,
    ({ value }) => value.length,
  );
  return { records: items.map(({ path, value }) => ({ path, value: parseCanonical(value) })), next };
}

export const recordHandlers: Handlers<typeof RECORD_ROUTES> = {
  async record(call, { branch: name, path, at }) {
    const { branch, access } = await viewOf(call, name);
    requireRead(access, path);
    const { head, state } = await stateAt(call, branch, at);
    return { head, value: valueOf(getRecord(state, path)) };
  },

  async records(call, { branch: name, at, prefix, after, limit }) {
    const { branch, access } = await viewOf(call, name);
    const parts = readableParts(access, prefix);
    const { head, state } = await stateAt(call, branch, at);
    return { head, ...recordPage(recordsIn(state, parts, after), limit) };
  },

  async diff(call, query) {
    const { prefix, after, limit } = query;
    const { branch, access } = await viewOf(call, query.branch);
    const parts = readableParts(access, prefix);
    const from = await stateAt(call, branch, query.from);
    const to = await stateAt(call, branch, query.to);
    const wanted = [...diffStates(from.state, to.state, prefix)].filter(
      ({ path }) =>
        (after === undefined || comparePaths(path, after) > 0) && parts.some((part) => isUnder(path, part)),
    );
    const { items, next } = pageOfDifferences(wanted, limit);
    return { from: from.head, to: to.head, changes: items, next };
  },

  async head(call, { branch: name, at }) {
    const { branch, accepted } = await viewOf(call, name);
    return (at === accepted.row.head.seq ? accepted.row : await commitAt(call, branch, at)).head;
  },

  async search(call, { branch, text, prefix, after, limit }) {
    const { accepted, access } = await viewOf(call, branch);
    const prefixes = readableParts(access, prefix);
    const models = await call.host.currentReadModels();
    const {
      head = accepted.row.head,
      records,
      cut,
    } = await models.search({
      branch,
      text,
      prefixes,
      after,
      limit: limit + 1,
      bytes: PAGE_CHARACTERS,
    });
    const page = recordPage(records, limit);
    return { head, ...page, next: cut ? page.records.at(-1)?.path : page.next };
  },
};
