import {
  digestOf,
  migratorOf,
  type AuxRef,
  type Change,
  type Prefix,
  type SchemaChange,
  type Transition,
  type TransitionOf,
} from '#protocol';
import {
  applyChanges,
  checkConformance,
  DerivationError,
  EMPTY_STATE,
  mergeImports,
  migrate,
  restore,
  runOperations,
  stateRoot,
  type State,
} from '#state';
import { mayRead, partyGrants, permissionProblem, prerequisiteProblem } from '../authority/authorize.js';
import type { Parties } from '../authority/parties.js';
import { isRevoked } from '../authority/standing.js';
import { admissionAuthority, type Branch } from '../branch.js';
import type { Candidate, Inputs, SourceContent } from './candidate.js';

interface Derived {
  readonly changes: readonly Change[];
  readonly schemas: readonly SchemaChange[];
  readonly auxRef: AuxRef;
}

const NONE: AuxRef = { type: 'None' };

function readsOf(transition: Transition, { source }: Inputs): Prefix[] {
  const migrated = migratorOf(transition)?.schemas.map(({ component }) => component) ?? [];
  if (transition.kind === 'Restoration') {
    const { prefixes, paths } = transition.reference.mask;
    return [...prefixes, ...paths, ...migrated];
  }
  if (transition.kind === 'Migration') return migrated;
  if (transition.kind === 'BranchCreate') return [];
  // A new schema is checked against every record of its component, and the verdict describes them.
  const retyped = transition.schemas.map(({ component }) => component);
  return [...retyped, ...(source?.imports.map(({ path }) => path) ?? [])];
}

function requireSource({ source }: Inputs): SourceContent {
  if (source !== undefined) return source;
  throw new DerivationError(
    'The source head does not exist, or the proposer (for an approval, also the reviewer) may not read all of its branch. Check the name, the head and the grants.',
  );
}

/** The proposer's own operations settle conflicts. The kernel never picks a side. */
function merged(base: State, own: readonly Change[], { imports }: SourceContent): Change[] {
  const settled = new Set(own.map(({ path }) => path));
  const { changes, conflicts } = mergeImports(base, imports);
  const open = conflicts.filter(({ path }) => !settled.has(path));
  if (open[0] !== undefined) {
    throw new DerivationError(
      `Both sides changed ${open.length} record(s), the first being ${JSON.stringify(open[0].path)}. Put or delete each in the same proposal.`,
    );
  }
  return [...changes.filter(({ path }) => !settled.has(path)), ...own];
}

function restored(base: State, { reference, nonce }: TransitionOf<'Restoration'>, inputs: Inputs): Derived {
  const { checkpoint, mask, migrator } = reference;
  const found = inputs.checkpoint;
  if (found?.head.digest !== checkpoint.digest || found.head.seq !== checkpoint.seq) {
    throw new DerivationError(
      'The checkpoint is not an earlier head of this branch. Pick one from `ck log`.',
    );
  }
  const auxRef: AuxRef = {
    type: 'Restoration',
    currentRoot: stateRoot(base),
    checkpoint,
    checkpointRoot: stateRoot(found.state),
    // Salted, because receipts show it and a path is content.
    mask: digestOf('RestorationMaskV1', { nonce, mask }),
    migrator: migrator && digestOf('MigratorV1', migrator),
  };
  return { changes: restore(base, found.state, mask, migrator), schemas: [], auxRef };
}

function deriveByKind(base: State, transition: Transition, own: Change[], inputs: Inputs): Derived {
  const { schemas } = transition;
  switch (transition.kind) {
    case 'Ordinary': {
      const { reference } = transition;
      if (!reference) return { changes: own, schemas, auxRef: NONE };
      const changes = merged(base, own, requireSource(inputs));
      return { changes, schemas, auxRef: { type: 'Merge', ...reference } };
    }
    case 'BranchCreate': {
      const { context, source } = transition.reference;
      const auxRef: AuxRef = { type: 'Genesis', context, source };
      if (!source) return { changes: own, schemas, auxRef };
      const content = requireSource(inputs);
      return { changes: merged(base, [], content), schemas: content.schemas, auxRef };
    }
    case 'Migration': {
      const { migrator } = transition.reference;
      const auxRef: AuxRef = { type: 'Migration', migrator: digestOf('MigratorV1', migrator) };
      return { ...migrate(base, migrator), auxRef };
    }
    case 'Restoration':
      return restored(base, transition, inputs);
    case 'HandoffActivate': {
      const { handoff, revision } = transition.reference;
      return { changes: own, schemas, auxRef: { type: 'Handoff', handoff, revision } };
    }
  }
}

/** The pinned interpreter, X′ = F(X, ops, W). It sees only what the parties may read. Throws `DerivationError`. */
export function derive(
  branch: Branch,
  transition: Transition,
  inputs: Inputs,
  parties: Parties,
  time: number,
): Candidate {
  const base = branch.accepted?.state ?? EMPTY_STATE;
  const authority = admissionAuthority(branch);
  const grants = partyGrants(authority, parties, time);
  const reads = readsOf(transition, inputs);
  const effects = transition.operations.filter((operation) => operation.op === 'effect');
  const candidateOf = ({ changes, schemas, auxRef }: Derived, state?: State): Candidate => {
    return {
      base,
      state: state ?? base,
      complete: state !== undefined,
      changes,
      schemas,
      effects,
      reads,
      auxRef,
    };
  };
  // A key revoked while its proposal waited must not learn how derivation would have gone.
  const revoked = isRevoked(branch, parties.reviewer ?? parties.author);
  if (revoked || prerequisiteProblem(transition, reads, grants, authority.policy) !== undefined) {
    return candidateOf({ changes: [], schemas: [], auxRef: NONE });
  }

  const own = runOperations(base, transition.operations, (path) => mayRead(grants, path));
  const { changes, schemas, auxRef } = deriveByKind(base, transition, own, inputs);
  const candidate = candidateOf({ changes, schemas, auxRef });
  // A schema's complaint would describe a component that the proposer has no business with.
  if (permissionProblem(transition, candidate, grants) !== undefined) return candidate;

  const state = applyChanges(base, changes, schemas, transition.nonce);
  checkConformance(state, changes, schemas);
  return candidateOf(candidate, state);
}
