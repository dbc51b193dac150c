import { accessOf, sourcesOf, type Branch, type Inputs, type SourceContent } from '#kernel';
import {
  requirementDigest,
  type BranchName,
  type Digest,
  type Source,
  type Transition,
  type Trust,
} from '#protocol';
import { diffStates, EMPTY_STATE, listComponents, type State } from '#state';
import { askEvaluator, type Evaluator } from './evaluators.js';
import type { PastStates } from './past-states.js';

export interface InputSources {
  readonly trust: Trust;
  readonly now: number;
  readonly past: PastStates;
  readonly evaluators: ReadonlyMap<string, Evaluator>;
  current(branch: BranchName): Promise<Branch>;
}

/** Whether preparation must wait for something outside the branch's fold. */
export function needsInputs(branch: Branch, transition: Transition): boolean {
  // TargetLookup will refuse it first.
  if ((transition.kind === 'BranchCreate') !== (branch.accepted === undefined)) return false;
  const evaluated = transition.requirements.some(({ type }) => type === 'evaluator');
  return evaluated || transition.kind === 'Restoration' || sourcesOf(transition) !== undefined;
}

/** A head that does not exist and one that may not be read look alike. */
async function readableState(
  source: Source,
  transition: Transition,
  from: InputSources,
): Promise<State | undefined> {
  const branch = await from.current(source.branch);
  const readers = [transition.signer, transition.link?.author ?? transition.signer];
  if (!readers.every((key) => accessOf(branch, key, from.trust, from.now).read.includes('')))
    return undefined;
  return from.past.under(branch, source.head);
}

export function sourceContent(base: State, source: State): SourceContent {
  const imports = Array.from(diffStates(base, source), ({ path, before, after }) => ({
    path,
    base: before,
    value: after,
  }));
  const typed = listComponents(source).filter(({ schema }) => schema !== true);
  return { imports, schemas: typed.map(({ name, schema }) => ({ component: name, schema })) };
}

/** The checkpoint or source that a transition names. */
export async function loadStates(
  branch: Branch,
  transition: Transition,
  from: InputSources,
): Promise<Inputs> {
  if (transition.kind === 'Restoration') {
    return { checkpoint: await from.past.at(branch, transition.reference.checkpoint.seq) };
  }
  const named = sourcesOf(transition);
  if (!named) return {};
  const source = await readableState(named.source, transition, from);
  const base = named.base ? await readableState(named.base, transition, from) : EMPTY_STATE;
  return { source: source && base && sourceContent(base, source) };
}

export async function gatherInputs(
  branch: Branch,
  transition: Transition,
  proposal: Digest,
  from: InputSources,
): Promise<Inputs> {
  const asked = transition.requirements.flatMap((each, index) => {
    if (each.type !== 'evaluator') return [];
    const requirement = requirementDigest(transition.nonce, index, each);
    const request = { provider: each.provider, proposal, requirement, input: each.input, transition };
    return askEvaluator(from.evaluators.get(each.provider), request).then((found) => [index, found] as const);
  });
  const [states, evaluations] = await Promise.all([loadStates(branch, transition, from), Promise.all(asked)]);
  return { ...states, evaluations: new Map(evaluations) };
}
