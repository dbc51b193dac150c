import { ParseError, TypeError as CelTypeError, type ASTNode, type ParseResult } from '@marcbachmann/cel-js';
import { UnsignedInt } from '@marcbachmann/cel-js/evaluator';
import type { Policy, Rule } from '#protocol';
import { DerivationError, PatternSet } from '#state';
import { celEnvironment } from './environment.js';
import { methodProblem } from './functions.js';
import { instrumentMatch, instrumentNode, instrumentRoot } from './instrument.js';

/** Nesting of one expression. A chain such as `a || b || c` nests too. */
const EXPRESSION_DEPTH = 250;
const PROBLEM_LENGTH = 500;

/** A rule is either ready to run or says why it is not. */
export type CompiledRule = { readonly rule: Rule } & (
  { readonly program: ParseResult; readonly problem?: undefined } | { readonly problem: string }
);

class InvalidRule extends Error {}

function childrenOf(node: ASTNode): ASTNode[] {
  if (node.op === 'value') return [];
  const parts: unknown[] = [node.args].flat(2);
  return parts.filter((part): part is ASTNode => typeof part === 'object');
}

function isUnsigned(node: ASTNode): boolean {
  return node.op === 'value'
    ? node.args instanceof UnsignedInt
    : node.op === 'call' && node.args[0] === 'uint';
}

/** Runs before the type checker, which recurses without a limit of its own. */
function nodesOf(root: ASTNode): ASTNode[] {
  const nodes: ASTNode[] = [];
  for (let level = [root], depth = 0; level.length > 0; level = level.flatMap(childrenOf)) {
    if (++depth > EXPRESSION_DEPTH) {
      throw new InvalidRule(
        `It nests or chains more than ${EXPRESSION_DEPTH} operations. Use "in" with a list, or several rules.`,
      );
    }
    nodes.push(...level);
  }
  // With `{x: x}` inside `{x: x}`, the type checker's name for the type would double on each level.
  if (nodes.some((node) => node.op === 'map' && node.args.some(([key]) => key.op !== 'value'))) {
    throw new InvalidRule('The keys of a map literal must be literals.');
  }
  // JSON has none, and the library tells equal ones apart in a map or a list.
  if (nodes.some(isUnsigned)) throw new InvalidRule('Unsigned integers are not available. Use int.');
  return nodes;
}

function prepareMethod(node: ASTNode & { op: 'rcall' }, patterns: PatternSet): void {
  const [name, , operands] = node.args;
  const problem = methodProblem(name, operands.length);
  if (problem !== undefined) throw new InvalidRule(problem);
  if (name !== 'matches') return;
  const source = operands[0]?.op === 'value' ? operands[0].args : undefined;
  if (typeof source !== 'string') throw new InvalidRule('The pattern of matches() must be a string literal.');
  instrumentMatch(node, patterns.compile(source));
}

function compileExpression(source: string, patterns: PatternSet): ParseResult {
  // The parser recurses on these without counting depth.
  if (/([!-]\s*){64}/.test(source))
    throw new InvalidRule('It has 64 or more "!" or "-" in a row. Remove some.');
  const program = celEnvironment().parse(source);
  const nodes = nodesOf(program.ast);
  const { error, type } = program.check();
  if (error !== undefined) throw error;
  // A record's field is `dyn`; whether it is a bool shows when the rule runs.
  if (type !== 'bool' && type !== 'dyn')
    throw new InvalidRule(`It gives ${type}, not bool. Write a condition.`);
  for (const node of nodes) {
    if (node.op === 'rcall') prepareMethod(node, patterns);
    instrumentNode(node);
  }
  instrumentRoot(program.ast);
  return program;
}

function describe(error: unknown): string {
  if (error instanceof InvalidRule || error instanceof DerivationError) return error.message;
  if (!(error instanceof ParseError || error instanceof CelTypeError)) throw error;
  return `${error.summary}${error.range ? ` (at character ${error.range.start + 1})` : ''}.`;
}

const compiled = new WeakMap<Policy, CompiledRule[]>();

export function compilePolicy(policy: Policy): readonly CompiledRule[] {
  let rules = compiled.get(policy);
  if (rules !== undefined) return rules;
  const patterns = new PatternSet('re2');
  rules = policy.rules.map((rule) => {
    try {
      return { rule, program: compileExpression(rule.when, patterns) };
    } catch (error) {
      return { rule, problem: describe(error).slice(0, PROBLEM_LENGTH).toWellFormed() };
    }
  });
  compiled.set(policy, rules);
  return rules;
}
