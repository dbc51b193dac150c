import {
  canonicalJson,
  compiled,
  describeIssue,
  firstSegment,
  LIMITS,
  migratorOf,
  PROTECTED_COMPONENTS,
  transitionSchema,
  utf8Length,
  type Json,
  type Prefix,
  type PrepReason,
  type Transition,
} from '#protocol';
import { isDeeperThan } from '#state';
import { refuse, type Refusal } from '../refusal.js';

function repeated(names: readonly string[]): string | undefined {
  const seen = new Set<string>();
  return names.find((name) => seen.size === seen.add(name).size);
}

function namedPaths(transition: Transition): Prefix[] {
  const mask = transition.kind === 'Restoration' ? transition.reference.mask : undefined;
  const paths = mask ? [...mask.prefixes, ...mask.paths] : [];
  for (const operation of transition.operations) if (operation.op !== 'effect') paths.push(operation.path);
  for (const { component } of transition.schemas) paths.push(component);
  for (const { component } of migratorOf(transition)?.schemas ?? []) paths.push(component);
  return paths;
}

function kindProblem(transition: Transition): string | undefined {
  const { kind, operations, schemas, authority } = transition;
  const writes = schemas.length > 0 || operations.some(({ op }) => op !== 'effect');
  if ((kind === 'Migration' || kind === 'Restoration') && (writes || authority.length > 0)) {
    return `A ${kind} may add effects, but no other change. Propose those separately.`;
  }
  if (kind !== 'BranchCreate') return undefined;
  if (transition.epoch !== 0 || transition.dirSeq !== 0) return 'A new branch has epoch 0 and dirSeq 0.';
  if (transition.reference.source && writes) return 'A fork copies its source exactly. Change it afterwards.';
  return undefined;
}

function evidenceProblem({ requirements, link }: Transition): string | undefined {
  if (requirements.filter(({ type }) => type !== 'approval').length > LIMITS.requirements)
    return `A proposal may have up to ${LIMITS.requirements} requirements, besides an approval. Split it.`;
  const twice = repeated(
    requirements.map((each) =>
      each.type === 'approval'
        ? 'an approval'
        : each.type === 'evaluator'
          ? each.provider
          : `dependency.${each.name}`,
    ),
  );
  if (twice !== undefined) return `The requirements name ${twice} twice. Name it once.`;
  if (requirements.some(({ type }) => type === 'approval') === (link?.author !== undefined)) return undefined;
  return 'An approval and "link.author" go together. Give both or neither.';
}

function shapeProblem(transition: Transition): string | undefined {
  const reserved = namedPaths(transition).find((path) => PROTECTED_COMPONENTS.includes(firstSegment(path)));
  if (reserved !== undefined) {
    return `The component "${firstSegment(reserved)}" is protected: authority and lifecycle are not records. Use another name.`;
  }
  const twice = repeated(transition.schemas.map(({ component }) => component));
  if (twice !== undefined) return `The component ${JSON.stringify(twice)} is given two schemas. Give it one.`;
  return kindProblem(transition) ?? evidenceProblem(transition);
}

/** A number's canonical form can be five times its spelling, so the proposal's size is no bound. */
function isBeyondRecord(payload: Json): boolean {
  return isDeeperThan(payload, LIMITS.valueDepth) || utf8Length(canonicalJson(payload)) > LIMITS.recordBytes;
}

/** All that can be refused without looking at a branch. */
export function validateTransition(fields: unknown): Transition | Refusal<PrepReason<'StaticValidation'>> {
  const parsed = compiled(transitionSchema).safeParse(fields);
  if (!parsed.success) return refuse('MalformedProposal', describeIssue(parsed.error));
  const transition = parsed.data;
  const problem = shapeProblem(transition);
  if (problem !== undefined) return refuse('MalformedProposal', problem);

  const effects = transition.operations.filter((operation) => operation.op === 'effect');
  if (effects.length > LIMITS.effects || effects.some(({ payload }) => isBeyondRecord(payload))) {
    return refuse(
      'EffectManifest',
      `A proposal may have up to ${LIMITS.effects} effects, each of up to ${LIMITS.recordBytes} bytes and nested up to ${LIMITS.valueDepth} levels. Split or flatten them.`,
    );
  }
  const twice = repeated(effects.map(({ id }) => id));
  if (twice === undefined) return transition;
  return refuse(
    'DuplicateEffectInProposal',
    `The effect id ${twice} appears twice. Give each effect its own.`,
  );
}
