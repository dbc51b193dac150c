import { EvaluationError } from '@marcbachmann/cel-js';
import type { Policy, Rule } from '#protocol';
import { compilePolicy, type CompiledRule } from './compile.js';
import type { PolicyFacts, PolicyVerdict } from './facts.js';
import { withMeter } from './instrument.js';
import { Meter, OutOfSteps, POLICY_STEPS, RuleFault } from './meter.js';
import { variablesOf, type Variables } from './variables.js';

export type { PolicyFacts, PolicyVerdict } from './facts.js';

function named(rule: Rule): string {
  return `The rule ${JSON.stringify(rule.name)}`;
}

/** Why this policy cannot be installed, if it cannot. */
export function policyProblem(policy: Policy): string | undefined {
  const names = new Set<string>();
  for (const { rule, problem } of compilePolicy(policy)) {
    if (names.has(rule.name)) return `${named(rule)} appears twice. Give each rule its own name.`;
    if (problem !== undefined) return `${named(rule)} is not valid. ${problem}`;
    names.add(rule.name);
  }
  return undefined;
}

function allowance({ changes }: PolicyFacts): number {
  let steps = POLICY_STEPS.base + POLICY_STEPS.perChange * changes.length;
  for (const { before, after } of changes) {
    steps += POLICY_STEPS.perValueCharacter * ((before?.length ?? 0) + (after?.length ?? 0));
  }
  return Math.min(steps, POLICY_STEPS.most);
}

function holds(compiled: CompiledRule, variables: Variables, meter: Meter): boolean {
  if (compiled.problem !== undefined) throw new RuleFault('is not valid');
  const result = withMeter(meter, (): unknown => compiled.program(variables));
  if (typeof result !== 'boolean') throw new RuleFault('did not give true or false');
  return result;
}

/** The library's messages quote values, so only its error code is passed on. */
function describeFault(error: unknown): string {
  if (error instanceof OutOfSteps)
    return 'ran out of evaluation steps. Change less at a time, or ask for a simpler rule.';
  const remedy = 'Check the shape of the values, or ask for the rule to be corrected.';
  if (error instanceof RuleFault) return `${error.message}. ${remedy}`;
  return `failed${error instanceof EvaluationError ? ` with ${error.code}` : ''}. ${remedy}`;
}

function decideByRules(policy: Policy, facts: PolicyFacts): PolicyVerdict | undefined {
  const meter = new Meter(allowance(facts));
  const variables = variablesOf(facts, meter);
  for (const compiled of compilePolicy(policy)) {
    const { rule } = compiled;
    const missing = rule.unless?.filter((provider) => !Object.hasOwn(facts.evidence, provider));
    if (missing?.length === 0 || (facts.approved && rule.decision === 'Quarantine')) continue;
    try {
      if (!holds(compiled, variables, meter)) continue;
    } catch (error) {
      return { decision: 'Reject', rule: rule.name, detail: `${named(rule)} ${describeFault(error)}` };
    }
    const verdict = { decision: rule.decision, rule: rule.name };
    if (missing === undefined) return verdict;
    return {
      ...verdict,
      detail: `${named(rule)} needs evidence from ${missing.join(', ')}. Propose again with it.`,
    };
  }
  return undefined;
}

/** The first rule that applies decides. A rule that cannot be evaluated rejects. */
export function evaluatePolicy(policy: Policy, facts: PolicyFacts): PolicyVerdict {
  const verdict = policy.rules.length === 0 ? undefined : decideByRules(policy, facts);
  if (verdict !== undefined) return verdict;
  const decision = policy.default ?? 'Proceed';
  return { decision: facts.approved && decision === 'Quarantine' ? 'Proceed' : decision };
}
