import { signObject, type Operation, type Requirement } from '#protocol';
import { BRANCH, CAST, NEVER, PROVIDER, SOON, type Name } from './cast.js';
import { dropManifest, dropWitnesses, forgeAcquisition, sealUnfinished, swapCandidate } from './faults.js';
import { ATTESTED_ID, DEPENDENCY, MEMORY_GRANT, MIGRATOR } from './rules.js';
import { known, type Ledger, type Records, type Script } from './world.js';

type Traits = Partial<Script>;

/** Unless its traits say otherwise, a script is a sound ordinary proposal that needs the writer's grants. */
function script(name: string, signer: Name, number: number, traits: Traits): Script {
  return {
    name,
    signer,
    number,
    kind: 'Ordinary',
    effects: [],
    splits: false,
    timed: false,
    evidence: undefined,
    lags: undefined,
    tamper: undefined,
    stopsAt: undefined,
    failsAt: undefined,
    quarantined: false,
    enabled: ({ head }) => head !== undefined,
    fields: () => ({}),
    permitted: ({ writer, handoff }) => (writer ?? handoff?.target) === signer,
    result: () => ({}),
    ...traits,
  };
}

const put = (path: string, n: number): Operation[] => [{ op: 'put', path, value: { n } }];

function writes(path: string, n: number, more: ReturnType<Script['fields']> = {}): Traits {
  const fields = { operations: put(path, n), ...more };
  return {
    fields: () => fields,
    result: ({ ledger }) => ({ records: { ...ledger.records, [path]: `{"n":${n}}` } }),
  };
}

const inMemory = (records: Records, inside = true): [string, string][] =>
  Object.entries(records).filter(([path]) => path.startsWith('memory/') === inside);

const REQUIREMENTS: Requirement[] = [
  { type: 'evaluator', provider: PROVIDER },
  { type: 'dependency', name: DEPENDENCY, version: 1 },
];
const attested: Traits = {
  ...writes('tools/shell', 1, { requirements: REQUIREMENTS }),
  evidence: 'sound',
  effects: [2],
  enabled: ({ dependency }) => dependency > 0,
};
const plain = writes('memory/a', 9);

function creates(writer: Name, n: number): Traits {
  return {
    kind: 'BranchCreate',
    splits: true,
    timed: true,
    enabled: () => true,
    fields: ({ ledger }) => ({
      operations: put('memory/a', n),
      reference: { context: ledger.context.digest, writer: CAST[writer].key },
    }),
    permitted: ({ context }) => context.creators.includes(writer),
    result: () => ({ records: { 'memory/a': `{"n":${n}}` }, writer }),
  };
}

/** It names the latest revision and epoch, even when the handoff has moved on to another target. */
function takesOver(target: Name): Traits {
  return {
    kind: 'HandoffActivate',
    splits: true,
    enabled: ({ revision }) => revision !== undefined,
    fields: ({ ledger }) => {
      const { handoff, digest } = known(ledger.revision, 'handoff');
      return {
        reference: { handoff, revision: digest, target: CAST[target].key, reservedEpoch: ledger.epoch },
      };
    },
    result: ({ ledger }) => ({ writer: target, handoff: undefined, dirSeq: ledger.dirSeq + 1 }),
  };
}

const migrates: Traits = {
  kind: 'Migration',
  splits: true,
  fields: () => ({ reference: { migrator: MIGRATOR } }),
  result: ({ ledger: { records } }) => {
    const renamed = inMemory(records).map(([path, value]) => [path, value.replace('"n"', '"m"')] as const);
    return { records: { ...records, ...Object.fromEntries(renamed) }, migrated: true };
  },
};

const restoring = (prefix: string): Traits => ({
  kind: 'Restoration',
  fields: ({ genesis }) => ({
    reference: {
      checkpoint: known(genesis?.ledger.head, 'genesis'),
      mask: { prefixes: [prefix], paths: [] },
    },
  }),
  result: ({ ledger, genesis }) => ({
    records: Object.fromEntries([
      ...inMemory(ledger.records, false),
      ...inMemory(known(genesis, 'genesis').ledger.records),
    ]),
  }),
});

const approves: Traits = {
  splits: true,
  enabled: ({ held }) => held !== undefined,
  fields: ({ ledger }) => {
    const { id: attempt, review } = known(ledger.held, 'quarantine');
    const body = { type: 'approval', branch: BRANCH, attempt, review, expiresAt: NEVER } as const;
    return {
      operations: put('profile/name', 1),
      link: { attempt, author: CAST.w0.key },
      requirements: [{ type: 'approval', approval: signObject('WitnessV1', body, CAST.admin).value }],
    };
  },
  permitted: ({ writer }) => writer === 'w0',
  result: ({ ledger }) => ({ records: { ...ledger.records, 'profile/name': '{"n":1}' }, held: undefined }),
};

const grants: Traits = {
  splits: true,
  fields: () => ({ authority: [{ op: 'grant', grant: MEMORY_GRANT }] }),
  result: ({ ledger }) => ({ granted: true, versions: ledger.versions + 1 }),
};

const grantsAll = (to: Name): Traits =>
  writes('memory/a', 8, {
    authority: [{ op: 'grant', grant: { principal: CAST[to].key, actions: ['*'], prefix: '' } }],
  });

const isFenced = ({ epoch }: Ledger): boolean => epoch > 0;

/** Bounds a fault that the paper's model lacks to a branch's first three heads, to save time. */
const early = (fault: Script): Script => ({
  ...fault,
  enabled: (ledger) => (ledger.head?.seq ?? 0) <= 2 && fault.enabled(ledger),
});

export const SCRIPTS: readonly Script[] = [
  script('write', 'w0', 0, { ...writes('memory/a', 2), effects: [0], splits: true, enabled: () => true }),
  script('race', 'w0', 1, { ...writes('memory/b', 3), effects: [0, 1], splits: true }),

  script('attested', 'w0', ATTESTED_ID, { ...attested, splits: true, timed: true }),
  script('evidence-missing', 'w0', ATTESTED_ID, {
    ...attested,
    evidence: 'missing',
    stopsAt: 'AcquisitionTime',
  }),
  script('evidence-forged', 'w0', ATTESTED_ID, { ...attested, evidence: 'forged', stopsAt: 'WitnessAuth' }),
  early(
    script('evidence-misbound', 'w0', ATTESTED_ID, {
      ...attested,
      evidence: 'misbound',
      failsAt: 'WitnessBinding',
    }),
  ),
  early(
    script('evidence-dropped', 'w0', ATTESTED_ID, {
      ...attested,
      tamper: dropWitnesses,
      failsAt: 'RequirementCoverage',
    }),
  ),
  script('evidence-omitted', 'w0', ATTESTED_ID, { ...writes('tools/shell', 1), failsAt: 'Decision' }),

  script('held', 'w0', 3, { ...writes('profile/name', 1), failsAt: 'Decision', quarantined: true }),
  script('migrate', 'w0', 4, migrates),
  script('restore', 'w0', 5, { ...restoring('memory'), effects: [3], splits: true }),
  script('grant', 'w0', 6, grants),

  script('create', 'w0', 7, creates('w0', 0)),
  script('old-head', 'w0', 7, { ...plain, lags: 'expectation' }),
  early(script('old-fold', 'w0', 7, { ...plain, lags: 'preparation' })),
  early(
    script('acquisition-forged', 'w0', 7, { ...plain, tamper: forgeAcquisition, failsAt: 'AcquisitionAuth' }),
  ),
  script('candidate-swapped', 'w0', 7, { ...plain, tamper: swapCandidate, failsAt: 'CandidateBinding' }),
  early(
    script('candidate-unfinished', 'w0', 7, { ...plain, tamper: sealUnfinished, failsAt: 'WellFormedness' }),
  ),
  early(
    script('manifest-dropped', 'w0', 7, {
      ...plain,
      effects: [3],
      tamper: dropManifest,
      failsAt: 'EffectBinding',
    }),
  ),
  script('effect-twice', 'w0', 7, { ...plain, effects: [3, 3], stopsAt: 'StaticValidation' }),
  early(script('restore-authority', 'w0', 7, { ...restoring('authority'), stopsAt: 'StaticValidation' })),
  early(script('grant-too-much', 'w0', 7, { ...grantsAll('w0'), failsAt: 'AuthorityTransition' })),

  script('scribble', 'mallory', 0, {
    ...writes('scratch/x', 4),
    splits: true,
    timed: true,
    permitted: (_, time) => time < SOON,
  }),
  script('intrude', 'mallory', 0, { ...writes('memory/a', 5), permitted: ({ granted }) => granted }),
  script('self-authorize', 'mallory', 0, { ...grantsAll('mallory'), permitted: () => false }),

  script('approve', 'admin', 0, approves),

  script('w1-take-over', 'w1', 0, takesOver('w1')),
  script('w1-write', 'w1', 1, { ...writes('memory/a', 6), enabled: isFenced }),
  script('w1-create', 'w1', 2, { ...creates('w1', 7), enabled: ({ head }) => head === undefined }),
  script('w2-take-over', 'w2', 0, takesOver('w2')),
  script('w2-write', 'w2', 1, { ...writes('memory/a', 7), enabled: isFenced }),
];

/** These two bring the branch to the second starting point, and are no steps of the search. */
export const OPENING = {
  create: script('first-head', 'w0', 0, creates('w0', 0)),
  write: script('second-head', 'admin', 1, { ...writes('memory/a', 1), permitted: () => true }),
};
