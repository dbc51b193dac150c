import { toJson } from '#canon';
import {
  checkOptions,
  listOption,
  parseOrThrow,
  policySchema,
  toName,
  type MergePlan,
  type NameInput,
  type Outcome,
  type Policy,
  type PolicyTest,
  type Preview,
  type Requirement,
  type UndoPlan,
} from '#protocol';
import * as access from './access.js';
import { BranchReader } from './branch-reader.js';
import {
  operationOf,
  placeholderEffectIds,
  type ChangeInput,
  type Intent,
  type OperationInput,
} from './change.js';
import { WRITE_OPTIONS, type WriteOptions } from './channel.js';
import { Draft } from './draft.js';
import { Handoff } from './handoff.js';
import type { Input } from './input.js';
import { intentOf, Quarantine } from './quarantine.js';
import { reclaim, type Reclaimed } from './reclaim.js';
import * as transitions from './transitions.js';

const SIGNED_LIFETIME_MS = 24 * 60 * 60_000;

export const CHANGE_FIELDS = ['operations', 'schemas', 'authority', 'requirements', 'note'] as const;
const PROPOSAL_OPTIONS = [...WRITE_OPTIONS, 'requirements'] as const;
const RESTORE_OPTIONS = ['to', 'paths', 'migrator'] as const;

export interface ProposalOptions extends WriteOptions {
  requirements?: readonly Input<Requirement>[];
}

/** A copy, so that the caller may go on using its objects while the change waits its turn. */
function ordinary(change: ChangeInput): Intent {
  checkOptions('A change', change, CHANGE_FIELDS);
  const { operations = [], ...rest } = change;
  const effectId = placeholderEffectIds();
  return {
    ...(toJson(rest, 'the proposal') as Intent),
    operations: listOption('operations', operations).map((each) => operationOf(each, effectId)),
  };
}

const policyOf = (policy: Input<Policy>): Policy => parseOrThrow(policySchema, policy, 'The policy');

/** One branch. Each write returns its disposition; only protocol errors and outages throw. */
export class Branch extends BranchReader {
  readonly handoff: Handoff = new Handoff(this.channel);
  readonly quarantine: Quarantine = new Quarantine(this.channel, this);

  /** Reads and writes as one proposal. If the head moves first, `edit` runs again, under a new id. */
  async update(edit: (draft: Draft) => unknown, options: WriteOptions = {}): Promise<Outcome> {
    checkOptions('update', options, WRITE_OPTIONS);
    return this.channel.update(async ({ head }) => {
      const at = head.seq;
      const draft = new Draft({
        head,
        get: (path) => this.get(path, { at }),
        list: (prefix) => this.list(prefix, { at }),
      });
      await edit(draft);
      return draft.finish();
    }, options);
  }

  put(path: NameInput, value: unknown, options?: ProposalOptions): Promise<Outcome> {
    return this.one({ op: 'put', path, value }, options);
  }

  /** RFC 6902. */
  patch(path: NameInput, patch: readonly unknown[], options?: ProposalOptions): Promise<Outcome> {
    return this.one({ op: 'patch', path, patch }, options);
  }

  delete(path: NameInput, options?: ProposalOptions): Promise<Outcome> {
    return this.one({ op: 'delete', path }, options);
  }

  async propose(change: ChangeInput, options: WriteOptions = {}): Promise<Outcome> {
    checkOptions('propose', options, WRITE_OPTIONS);
    return this.channel.write(ordinary(change), options);
  }

  /** An envelope for the current head, for `ck.submit` or Kafka. It stays valid for a day unless told otherwise. */
  async sign(
    change: ChangeInput,
    options: Pick<WriteOptions, 'expect' | 'expiresInMs' | 'note'> = {},
  ): Promise<string> {
    checkOptions('sign', options, ['expect', 'expiresInMs', 'note']);
    const intent = { ...ordinary(change), note: options.note ?? change.note };
    return this.channel.proposer.sign(
      await this.channel.base(options),
      intent,
      options.expiresInMs ?? SIGNED_LIFETIME_MS,
    );
  }

  /** What a change would do now, under the branch's policy or another. Nothing is recorded. */
  async preview(change: ChangeInput, options: { policy?: Input<Policy> } = {}): Promise<Preview> {
    checkOptions('preview', options, ['policy']);
    return transitions.previewIntent(
      this.channel,
      ordinary(change),
      options.policy && policyOf(options.policy),
    );
  }

  /** Proposes a deferred change again, linked to its attempt, on the head that it was made for unless told another. */
  async resubmit(id: string, options: WriteOptions = {}): Promise<Outcome> {
    checkOptions('resubmit', options, WRITE_OPTIONS);
    const { expect, ...intent } = intentOf(await this.attempt(id, { limit: 1 }));
    return this.channel.write(
      { ...intent, link: { attempt: id } },
      { ...options, expect: options.expect ?? expect },
    );
  }

  /** Gives a key rights under a path, and lets it act for the current writer. */
  async grant(name: string, options: access.GrantOptions & WriteOptions): Promise<Outcome> {
    checkOptions('grant', options, ['path', 'actions', 'expiresAt', ...WRITE_OPTIONS]);
    return access.grant(this.channel, name, options);
  }

  /** Removes a key's grants at or under a path. */
  async withdraw(name: string, options: { path?: NameInput } & WriteOptions = {}): Promise<Outcome> {
    checkOptions('withdraw', options, ['path', ...WRITE_OPTIONS]);
    const principal = access.granteeOf(this.channel, name);
    return this.channel.write(
      { authority: [{ op: 'withdraw', principal, prefix: toName('prefix', options.path ?? '') }] },
      options,
    );
  }

  /** Lets a key act for the current writer with the grants it has, as is needed again after a handoff. */
  async delegate(name: string): Promise<void> {
    await access.delegate(this.channel, this.session.identity.principal(name));
  }

  /** Ends a key's reads and writes on this branch at once, even while it is frozen. */
  async revoke(name: string): Promise<void> {
    await access.setRevoked(this.channel, this.session.identity.principal(name), true);
  }

  async setPolicy(policy: Input<Policy>, options: WriteOptions = {}): Promise<Outcome> {
    checkOptions('setPolicy', options, WRITE_OPTIONS);
    return this.channel.write({ authority: [{ op: 'policy', policy: policyOf(policy) }] }, options);
  }

  /** What a policy would have decided for the latest commits. */
  async testPolicy(policy: Input<Policy>, options: { limit?: number } = {}): Promise<PolicyTest> {
    checkOptions('testPolicy', options, ['limit']);
    return this.session.read('policyTest', {
      branch: this.name,
      policy: policyOf(policy),
      limit: options.limit,
    });
  }

  /** Pins a JSON Schema on a component. Its records must fit already; otherwise, migrate. */
  async setSchema(component: NameInput, schema: unknown, options: WriteOptions = {}): Promise<Outcome> {
    checkOptions('setSchema', options, WRITE_OPTIONS);
    return this.channel.write(
      { schemas: [{ component: toName('component', component), schema: toJson(schema, 'the schema') }] },
      options,
    );
  }

  /** Publishes a dependency's new version. Proposals that pin an older one are then rejected. */
  async setDependency(name: string, version: number): Promise<void> {
    await this.session.versioned(async () => {
      const replaces = (await this.dependencies()).find((each) => each.name === name)?.version ?? null;
      return this.session.command(
        { type: 'SetDependency', branch: this.name, name, version, replaces },
        'DependencySet',
      );
    });
  }

  /** Policy must list the migrator. With `allow`, a commit before it adds it there. */
  async migrate(
    input: transitions.MigratorInput,
    options: WriteOptions & { allow?: boolean } = {},
  ): Promise<Outcome> {
    checkOptions('migrate', options, ['allow', ...WRITE_OPTIONS]);
    const { migrator, digest } = await transitions.pinMigrator(this, input);
    return this.allowed({ kind: 'Migration', reference: { migrator } }, digest, options);
  }

  /** The changes that a migration would make, whether or not policy lists it yet, and the digest to list. */
  async previewMigration(input: transitions.MigratorInput): Promise<Preview & { migrator: string }> {
    const { migrator, digest } = await transitions.pinMigrator(this, input);
    const policy = transitions.allowing((await this.rules()).policy, digest);
    return {
      ...(await transitions.previewIntent(
        this.channel,
        { kind: 'Migration', reference: { migrator } },
        policy,
      )),
      migrator: digest,
    };
  }

  /** A new head with records from an earlier one. Grants, policy and writer stay current, and no effect fires again. */
  async restore(options: transitions.RestoreOptions & WriteOptions & { allow?: boolean }): Promise<Outcome> {
    checkOptions('restore', options, [...RESTORE_OPTIONS, 'allow', ...WRITE_OPTIONS]);
    const { digest, ...intent } = await transitions.restoration(this, options);
    return this.allowed(intent, digest, options);
  }

  async previewRestore(options: transitions.RestoreOptions): Promise<Preview> {
    checkOptions('previewRestore', options, [...RESTORE_OPTIONS, 'note']);
    const { digest, ...intent } = await transitions.restoration(this, options);
    const policy =
      digest === undefined ? undefined : transitions.allowing((await this.rules()).policy, digest);
    return transitions.previewIntent(this.channel, intent, policy);
  }

  /** Restores the records that only this author has changed since a head. Those that others changed too are listed. */
  async undo(
    options: WriteOptions & { author: string; since: number; dryRun?: boolean },
  ): Promise<transitions.Planned<UndoPlan>> {
    checkOptions('undo', options, ['author', 'since', 'dryRun', ...WRITE_OPTIONS]);
    return transitions.undo(this.channel, options);
  }

  /** A three-way merge from another branch. While a conflict is unresolved, nothing is proposed. */
  async merge(
    options: transitions.MergeOptions & WriteOptions & { dryRun?: boolean },
  ): Promise<transitions.Planned<MergePlan>> {
    checkOptions('merge', options, ['from', 'at', 'resolve', 'dryRun', ...WRITE_OPTIONS]);
    return transitions.merge(this.channel, options);
  }

  /** Drops decided ids from online storage; they can never run again. `close` also ends scopes that are in use. */
  async reclaim(options: { close?: boolean } = {}): Promise<Reclaimed> {
    checkOptions('reclaim', options, ['close']);
    return reclaim(this.channel, options.close ?? false);
  }

  private async one(operation: OperationInput, options: ProposalOptions = {}): Promise<Outcome> {
    checkOptions(operation.op, options, PROPOSAL_OPTIONS);
    return this.channel.write(
      ordinary({ operations: [operation], requirements: options.requirements }),
      options,
    );
  }

  private async allowed(
    intent: Intent,
    migrator: string | undefined,
    options: WriteOptions & { allow?: boolean },
  ): Promise<Outcome> {
    const listed = async (): Promise<Policy> =>
      transitions.allowing((await this.rules()).policy, migrator ?? '');
    if (
      migrator === undefined ||
      !options.allow ||
      (await this.rules()).policy.migrators?.includes(migrator)
    ) {
      return this.channel.write(intent, options);
    }
    const first = await this.channel.update(
      async () => ({ authority: [{ op: 'policy', policy: await listed() }] }),
      { ...options, note: undefined },
    );
    if (first.disposition !== 'Commit') return first;
    return this.channel.write(intent, { ...options, expect: options.expect && first.head });
  }
}
