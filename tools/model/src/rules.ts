import { digestOf, type Authority, type Grant, type Migrator } from '#protocol';
import { CAST, PROVIDER, SOON } from './cast.js';

export const DEPENDENCY = 'index';
/** The number of the one id of w0's whose proposals require the dependency. */
export const ATTESTED_ID = 2;

export const MIGRATOR: Migrator = {
  schemas: [{ component: 'memory', from: digestOf('ComponentSchemaV1', true), to: { type: 'object' } }],
  steps: [{ op: 'rename', under: 'memory', from: '/n', to: '/m' }],
  loss: [],
};

export const MEMORY_GRANT: Grant = {
  principal: CAST.mallory.key,
  actions: ['write', 'transition:Ordinary'],
  prefix: 'memory',
};

/** The grants and policy that every branch of the model starts with. */
export const GENESIS: Authority = {
  grants: [
    { principal: 'admin', actions: ['*'], prefix: '' },
    {
      principal: 'writer',
      actions: ['read', 'write', 'schema', 'effect:*', 'transition:*', 'authority:grant'],
      prefix: '',
    },
    { ...MEMORY_GRANT, prefix: 'scratch', expiresAt: SOON },
  ],
  policy: {
    rules: [
      { name: 'review', when: 'changes.exists(c, c.component == "profile")', decision: 'Quarantine' },
      {
        name: 'evidence',
        when: 'changes.exists(c, c.component == "tools")',
        decision: 'Reject',
        unless: [PROVIDER],
      },
    ],
    migrators: [digestOf('MigratorV1', MIGRATOR)],
  },
};
