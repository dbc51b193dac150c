import type { DecidedEvent } from '#kernel';
import type { BranchName } from '#protocol';
import { toKey } from '../store/encoding.js';
import { Table } from '../store/table.js';
import { isCommit, type BranchEvent } from './projection.js';

interface NamedKeyRow {
  principal: string;
  name: Buffer;
}

/** Every key that a branch ever gave a right or a role. It grants nothing: it says which folds are worth asking. */
export const namedKeys = new Table<NamedKeyRow>({
  name: 'named_keys',
  columns: { principal: 'text', name: 'bytes' },
  key: ['principal', 'name'],
});

function namedIn(event: DecidedEvent): [branch: BranchName, keys: string[]] {
  if (event.type === 'Maintenance') {
    const { target, fact } = event.record;
    if (fact.type === 'CreationOpened')
      return [target, fact.context.genesis.grants.map(({ principal }) => principal)];
    if (fact.type === 'Allocated') return [target, [fact.owner]];
    return [target, fact.type === 'Delegated' ? [fact.principal] : []];
  }
  const { branch } = event.receipt;
  if (event.type === 'Lifecycle') return [branch, event.revision ? [event.revision.target] : []];
  if (!isCommit(event)) return [branch, []];
  const granted = event.content.authority.flatMap((change) =>
    change.op === 'grant' ? change.grant.principal : [],
  );
  // Each later writer was a handoff's target.
  const { writer } = event.receipt.prospective.row;
  return [branch, event.head.seq === 0 && writer ? [writer, ...granted] : granted];
}

export function namedKeyRows(events: readonly BranchEvent[]): NamedKeyRow[] {
  return events.flatMap(({ event }) => {
    const [branch, keys] = namedIn(event);
    return keys.map((principal) => ({ principal, name: toKey(branch) }));
  });
}
