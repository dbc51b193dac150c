import {
  digestOf,
  KernelError,
  LIMITS,
  listOption,
  migratorSchema,
  PAGE_LIMIT,
  parseOrThrow,
  toName,
  utf8Length,
  type Json,
  type MergePlan,
  type Migrator,
  type NameInput,
  type Outcome,
  type Policy,
  type Preview,
  type UndoPlan,
} from '#protocol';
import { toJson } from '#canon';
import type { BranchReader } from './branch-reader.js';
import { changeFields, placeholderEffectIds, type Intent, type OperationInput } from './change.js';
import type { Channel, WriteOptions } from './channel.js';
import type { Input } from './input.js';

// Migration, restoration, undo and merge, as the intents that the kernel takes.

/** `from` may be left out to mean the component's current schema, and `steps` and `loss` to mean none. */
export interface MigratorInput {
  schemas: readonly { component: string; from?: string; to: unknown }[];
  steps?: Input<Migrator['steps']>;
  loss?: Input<Migrator['loss']>;
}

export interface RestoreOptions {
  /** The `seq` of the head to take records from. */
  to: number;
  /** Only records at or under these paths. The default is all of them. */
  paths?: readonly NameInput[];
  /** Applied to the old records first, if their schema has changed since. */
  migrator?: MigratorInput;
  note?: string;
}

/** For each conflict: keep this branch's record, take the other's, or give a value. */
export type Resolutions = Readonly<Record<string, 'ours' | 'theirs' | { value: unknown }>>;

export interface MergeOptions {
  from: NameInput;
  /** The `seq` of the other branch's head. The default is its latest. */
  at?: number;
  resolve?: Resolutions;
}

/** Without an `outcome` nothing was proposed: there were open conflicts, or nothing to do. */
export type Planned<Plan> = Plan & { outcome?: Outcome };

const ANY_JSON = digestOf('ComponentSchemaV1', true);

export async function pinMigrator(
  reader: BranchReader,
  input: MigratorInput,
  at?: number,
): Promise<{ migrator: Migrator; digest: string }> {
  const given = toJson(input, 'the migrator') as { schemas?: unknown } | null;
  const listed = Array.isArray(given?.schemas)
    ? (given.schemas as ({ component?: string } | null)[])
    : undefined;
  const current = await reader.schemas({ at });
  const schemas = listed?.map((each) => ({
    from: current.find(({ component }) => component === each?.component)?.digest ?? ANY_JSON,
    ...each,
  }));
  const migrator = parseOrThrow(migratorSchema, { steps: [], loss: [], ...given, schemas }, 'The migrator');
  return { migrator, digest: digestOf('MigratorV1', migrator) };
}

export function allowing(policy: Policy, digest: string): Policy {
  const others = (policy.migrators ?? []).filter((each) => each !== digest);
  return { ...policy, migrators: [...others, digest].slice(-LIMITS.policyRules) };
}

export async function restoration(
  reader: BranchReader,
  { to, paths, migrator, note }: RestoreOptions,
): Promise<Intent & { digest?: string }> {
  const mask = {
    prefixes: (listOption('paths', paths) ?? ['']).map((path) => toName('prefix', path)),
    paths: [],
  };
  const pinned = migrator && (await pinMigrator(reader, migrator, to));
  const reference = { checkpoint: await reader.head({ at: to }), mask, migrator: pinned?.migrator };
  return { kind: 'Restoration', reference, note, digest: pinned?.digest };
}

export function previewIntent(
  { session, branch }: Channel,
  intent: Intent,
  policy?: Policy,
): Promise<Preview> {
  const change = toJson(changeFields(intent, placeholderEffectIds())) as Record<string, Json>;
  return session.read('preview', { branch, change, policy, limit: PAGE_LIMIT });
}

const REPLANS = 10;

/** A plan holds for one head, so it is made again if the branch moves before its proposal arrives. */
async function carryOut<Plan extends { head: { digest: string } }>(
  channel: Channel,
  options: WriteOptions,
  makePlan: () => Promise<[plan: Plan, intent: Intent | undefined]>,
): Promise<Planned<Plan>> {
  for (let tries = 1; ; tries++) {
    const [plan, intent] = await makePlan();
    if (!intent) return plan;
    const outcome = await channel.write(intent, { ...options, expect: options.expect ?? plan.head.digest });
    if (outcome.reason !== 'StaleHead' || options.expect !== undefined || tries === REPLANS)
      return { ...plan, outcome };
  }
}

/** As many of the paths as one proposal has room for. */
function firstPaths(paths: readonly string[]): string[] {
  let room = LIMITS.proposalBytes / 2;
  return paths
    .slice(0, LIMITS.operations)
    .filter((path) => (room -= utf8Length(JSON.stringify(path)) + 1) >= 0);
}

/** What does not fit one proposal takes several. It gives the first plan, and the last outcome. */
export async function undo(
  channel: Channel,
  options: WriteOptions & { author: string; since: number; dryRun?: boolean },
): Promise<Planned<UndoPlan>> {
  const { session, branch } = channel;
  const author = session.identity.principal(options.author);
  const step = await carryOut(channel, options, async () => {
    const plan = await session.read('undoPlan', { branch, author, since: options.since });
    const reference = { checkpoint: plan.checkpoint, mask: { prefixes: [], paths: firstPaths(plan.paths) } };
    return [plan, options.dryRun || plan.paths.length === 0 ? undefined : { kind: 'Restoration', reference }];
  });
  const { outcome, paths } = step;
  if (outcome?.disposition !== 'Commit' || firstPaths(paths).length === paths.length) return step;
  const rest = await undo(channel, { ...options, expect: options.expect && outcome.head });
  return { ...step, outcome: rest.outcome ?? outcome };
}

function tooMuchToSettle(cause: string): KernelError {
  return new KernelError('TooLarge', `${cause} First make some of those records equal on both branches.`);
}

function settle({ conflicts, conflicted }: MergePlan, resolve: Resolutions): OperationInput[] {
  if (conflicted > conflicts.length && Object.keys(resolve).length > 0) {
    throw tooMuchToSettle(
      `There are ${conflicted} conflicts, and one merge can settle only ${conflicts.length} of this size.`,
    );
  }
  const operations = Object.entries(resolve).map(([name, choice]): OperationInput => {
    const path = toName('path', name);
    const conflict = conflicts.find((each) => each.path === path);
    if (!conflict)
      throw new KernelError('InvalidInput', `${JSON.stringify(path)} is not in conflict. Leave it out.`);
    const value = typeof choice === 'string' ? conflict[choice] : choice?.value;
    if (choice !== 'ours' && choice !== 'theirs' && value === undefined) {
      throw new KernelError(
        'InvalidInput',
        `Resolve ${JSON.stringify(path)} with "ours", "theirs" or {"value": …}.`,
      );
    }
    return value === undefined ? { op: 'delete', path } : { op: 'put', path, value: toJson(value) };
  });
  // The kernel's own remedy, to split the proposal, is not open to a merge.
  if (utf8Length(JSON.stringify(operations)) > LIMITS.proposalBytes)
    throw tooMuchToSettle(`The chosen values do not fit one proposal of ${LIMITS.proposalBytes / 1024} KiB.`);
  return operations;
}

export function merge(
  channel: Channel,
  options: MergeOptions & WriteOptions & { dryRun?: boolean },
): Promise<Planned<MergePlan>> {
  const { session, branch } = channel;
  const query = { branch, from: toName('branch', options.from), at: options.at, limit: PAGE_LIMIT };
  return carryOut(channel, options, async () => {
    const found = await session.read('mergePlan', query);
    const operations = settle(found, options.resolve ?? {});
    const conflicts = found.conflicts.filter(
      ({ path }) => !operations.some((each) => 'path' in each && each.path === path),
    );
    const plan = { ...found, conflicts, conflicted: found.conflicted - operations.length };
    const idle = options.dryRun || plan.conflicted > 0 || plan.changed + operations.length === 0;
    return [plan, idle ? undefined : { reference: { source: plan.source, base: plan.base }, operations }];
  });
}
