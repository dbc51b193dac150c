import { Map, Set } from 'immutable';
import type { Json } from '#protocol';
import { exportState, importState } from '#state';
import { emptyBranch, type Accepted, type Allocation, type Branch } from './branch.js';
import { requireSoundFold } from './evolve.js';

type Flat<T> = {
  [K in keyof T]: T[K] extends Map<infer Key, infer Value>
    ? [Key, Value][]
    : T[K] extends Set<infer Item>
      ? Item[]
      : T[K];
};
type Header = Flat<Omit<Branch, 'allocations' | 'accepted'>> & {
  allocations: Flat<Allocation>[];
  accepted?: Omit<Accepted, 'state'>;
};

/** A fold as JSON rows: a header, then the state's rows. */
export function* exportBranch(branch: Branch): Iterable<unknown> {
  const { accepted } = branch;
  const header: Header = {
    ...branch,
    accepted: accepted && { row: accepted.row, core: accepted.core, authority: accepted.authority },
    commands: [...branch.commands],
    revoked: [...branch.revoked],
    delegates: [...branch.delegates],
    dependencies: [...branch.dependencies],
    quarantine: [...branch.quarantine],
    sources: [...branch.sources],
    allocations: [...branch.allocations.values()].map((each) => ({
      ...each,
      proposals: [...each.proposals],
      actions: [...each.actions],
      effects: [...each.effects],
    })),
  };
  yield header;
  if (accepted) yield* exportState(accepted.state);
}

/** Throws unless the records and grants match the head. */
export function importBranch([first, ...rows]: readonly unknown[]): Branch {
  const header = first as Header;
  const branch: Branch = {
    ...emptyBranch(header.name),
    ...header,
    accepted: header.accepted && { ...header.accepted, state: importState(rows as Json[]) },
    commands: Map(header.commands),
    revoked: Map(header.revoked),
    delegates: Set(header.delegates),
    dependencies: Map(header.dependencies),
    quarantine: Map(header.quarantine),
    sources: Map(header.sources),
    allocations: Map(
      header.allocations.map((each): [string, Allocation] => [
        each.scope,
        { ...each, proposals: Map(each.proposals), actions: Map(each.actions), effects: Set(each.effects) },
      ]),
    ),
  };
  requireSoundFold(branch);
  return branch;
}
