import { describe, expect, test } from 'vitest';
import { digestOf, signObject, type Json, type Migrator, type Operation, type Outcome } from '#protocol';
import { EMPTY_STATE } from '#state';
import { ending } from './checks.js';
import { ANY_SCHEMA, contentOf } from './scenes.js';
import { admin, bob, patch, put, remove, World, type Agent } from './world.js';

const DROP: Migrator = {
  schemas: [{ component: 'vault', from: ANY_SCHEMA, to: { type: 'object', required: ['pin'] } }],
  steps: [{ op: 'remove', under: 'vault', field: '/hint' }],
  loss: [],
};

/** The worlds differ in one record: its value, its shape, or whether it ever existed. */
const SECRETS: Operation[][] = [
  [put('vault/card', { pin: 1234 })],
  [put('vault/card', { pin: 9999, hint: 'cat' })],
  [put('vault/card', 'text')],
  [put('vault/other', { pin: 1234 })],
  [remove('vault/card')],
  [],
];

const pinIs = (value: Json) => patch('vault/card', { op: 'test', path: '/pin', value });
const restore = (tool: Agent, mask: object, migrator?: Migrator) => {
  const checkpoint = tool.branch.heads[0]!;
  const reference = { checkpoint: checkpoint.head, mask: { prefixes: [], paths: [], ...mask }, migrator };
  return tool.propose({ kind: 'Restoration', reference }, { checkpoint });
};
const operate =
  (...operations: Operation[]) =>
  (tool: Agent) =>
    tool.propose({ operations });

const PROBES: Record<string, (tool: Agent) => Outcome> = {
  'a write of its own': operate(put('notes/a', 1)),
  'a patch test': operate(pinIs(1234)),
  'a patch after a put': operate(put('vault/card', { pin: 1234 }), pinIs(1234)),
  'a put of the guess': operate(put('vault/card', { pin: 1234 })),
  'a delete': operate(remove('vault/card')),
  'a schema': (tool) => {
    const schema = { type: 'object', properties: { pin: { const: 1234 } } };
    return tool.propose({ schemas: [{ component: 'vault', schema }] });
  },
  'a migration': (tool) => tool.propose({ kind: 'Migration', reference: { migrator: DROP } }),
  'a restoration of the record': (tool) => restore(tool, { paths: ['vault/card'] }),
  'a restoration of everything': (tool) => restore(tool, { prefixes: [''] }),
  'a restoration of its own through a migrator': (tool) => restore(tool, { prefixes: ['notes'] }, DROP),
  'a merge of the guess': (tool) => {
    const guess = new World().create({ name: 'bob/guess', writer: bob });
    const source = { branch: 'bob/guess', head: guess.write(put('vault/card', { pin: 1234 })).head };
    const content = contentOf(EMPTY_STATE, guess.branch.accepted.state);
    return tool.propose({ reference: { source, base: source } }, { source: content });
  },
  'a grant to itself with a patch test': (tool) => {
    const grant = { principal: bob.key, actions: ['read'], prefix: 'vault' };
    return tool.propose({ authority: [{ op: 'grant', grant }], operations: [pinIs(1234)] });
  },
  "a patch test in the admin's name": (tool) => {
    const link = { attempt: tool.nextId('proposals'), author: admin.key };
    const body = {
      type: 'approval',
      branch: 'ada/main',
      attempt: link.attempt,
      review: ANY_SCHEMA,
      expiresAt: 8e15,
    };
    const requirements = [{ type: 'approval', approval: signObject('WitnessV1', body, bob).value }];
    return tool.propose({ link, requirements, operations: [pinIs(1234)] });
  },
};

/** Heads and roots do differ, but they are salted. So only which digests are equal is compared. */
function observed(outcome: Outcome): string {
  const seen = new Map<string, number>();
  return JSON.stringify(outcome).replace(/[\w-]{86}|[0-9a-f]{64}/g, (opaque) => {
    if (!seen.has(opaque)) seen.set(opaque, seen.size);
    return `#${seen.get(opaque)}`;
  });
}

/** Builds one world for each secret. Every probe starts from the same folds. */
function worldsWith(vaultActions: string[]): (probe: (tool: Agent) => Outcome) => Outcome[] {
  const worlds = SECRETS.map((secret) => {
    const writer = new World().create();
    const { branch } = writer;
    writer.write(put('notes/seed', 0), ...secret);
    const policy = { rules: [], migrators: [digestOf('MigratorV1', DROP)] };
    branch.allocate(admin).commit({ authority: [{ op: 'policy', policy }] });
    const own = { actions: ['read', 'write', 'schema', 'transition:*', 'authority:grant'], prefix: 'notes' };
    const more = vaultActions.length > 0 ? [{ actions: vaultActions, prefix: 'vault' }] : [];
    return { tool: branch.enrol(bob, own, ...more), fold: branch.fold };
  });
  return (probe) =>
    worlds.map(({ tool, fold }) => {
      tool.branch.fold = fold;
      return probe(tool);
    });
}

describe.each([
  ['no grant on the secret', []],
  ['every grant on the secret but read', ['write', 'schema', 'review']],
])('a key with %s', (_, actions) => {
  const outcomesOf = worldsWith(actions);

  test.each(Object.entries(PROBES))('learns nothing from %s', (_, probe) => {
    expect(new Set(outcomesOf(probe).map(observed)).size).toBe(1);
  });
});

describe('a key that may read the secret', () => {
  const outcomesOf = worldsWith(['read', 'write', 'schema']);

  test.each(['a patch test', 'a schema', 'a migration', 'a merge of the guess'])(
    'does learn from %s',
    (name) => {
      const endings = new Set(outcomesOf(PROBES[name]!).map(ending));
      expect(endings).toEqual(new Set(['Commit', 'CandidateDerivation/CandidateDerivation']));
    },
  );
});
