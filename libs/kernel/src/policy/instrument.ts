import { EvaluationError, type ASTNode } from '@marcbachmann/cel-js';
import type { Pattern } from '#state';
import { CALL_CORRECTIONS, OPERATOR_CORRECTIONS } from './corrections.js';
import { CHARACTERS_PER_STEP, payForCall, payForOperator } from './costs.js';
import { CASE_METHODS } from './functions.js';
import { Meter, RuleFault } from './meter.js';

// The library has no cost hook, so this file, and no other, reaches into it. Every node is evaluated through
// its evaluator's `run`, and every operator and function through its node's `handle`. The budget tests fail
// if a new version changes that.

/** Making an error takes a stack trace, and `exists` may absorb one for each item. */
const ERROR_STEPS = 200;

interface Node {
  evaluate: (evaluator: Evaluator, node: Node, scope: unknown) => unknown;
  handle?: (...operands: unknown[]) => unknown;
  meta: { alternate?: Node };
}

interface Evaluator {
  run(node: Node, scope: unknown): unknown;
  tryEval(node: Node, scope: unknown): unknown;
  debugType(value: unknown): unknown;
  debugTypeDeep(value: unknown): unknown;
}

const OPERATORS = new Set(['==', '!=', '<', '<=', '>', '>=', 'in', '+', '[]']);
const instrumented = new WeakSet<Evaluator>();
// Evaluation is synchronous and never re-entered, so one slot serves every compiled rule.
let meter = new Meter(0);

function internal(node: ASTNode): Node {
  return node as ASTNode & Node;
}

export function withMeter<T>(current: Meter, evaluate: () => T): T {
  meter = current;
  return evaluate();
}

function instrumentEvaluator(evaluator: Evaluator): void {
  instrumented.add(evaluator);
  evaluator.run = (node, scope) => {
    meter.spend(1);
    return node.evaluate(evaluator, node, scope);
  };
  // `||`, `&&`, `all` and `exists` may absorb an error of the rule's, but not the end of the budget.
  evaluator.tryEval = (node, scope) => {
    try {
      return evaluator.run(node, scope);
    } catch (error) {
      if (!(error instanceof EvaluationError || error instanceof RuleFault)) throw error;
      meter.spend(ERROR_STEPS + Math.floor(error.message.length / CHARACTERS_PER_STEP));
      return error;
    }
  };
  // The library would guess a collection's type from its first member, and cache every shape for ever.
  evaluator.debugTypeDeep = (value) => evaluator.debugType(value);
}

/** The library hands its evaluator to the root, whose `evaluate` then replaces itself with the real one. */
export function instrumentRoot(root: ASTNode): void {
  const node = internal(root);
  const evaluate = node.evaluate;
  node.evaluate = (evaluator, self, scope) => {
    if (!instrumented.has(evaluator)) instrumentEvaluator(evaluator);
    return evaluate.call(node, evaluator, self, scope);
  };
}

function before(node: Node | undefined, pay: (first: unknown, second: unknown) => void): void {
  const handle = node?.handle;
  if (node === undefined || handle === undefined) return;
  node.handle = (a, b, c, d) => {
    pay(a, b);
    return handle(a, b, c, d);
  };
}

function replaceMethod(node: Node, method: (text: string) => unknown): void {
  node.handle = (operands) => {
    const [text] = operands as unknown[];
    if (typeof text !== 'string') throw new RuleFault('applies a string function to another type');
    return method(text);
  };
}

/** The library's own `matches` is JavaScript's, which backtracks. */
export function instrumentMatch(node: ASTNode, pattern: Pattern): void {
  replaceMethod(internal(node), (text) => {
    meter.spend(pattern.cost(text));
    return pattern.test(text);
  });
}

function correct(ast: ASTNode): void {
  const node = internal(ast);
  const { handle } = node;
  const call = ast.op === 'call' || ast.op === 'rcall' ? CALL_CORRECTIONS.get(ast.args[0]) : undefined;
  const operator = OPERATOR_CORRECTIONS.get(ast.op);
  if (handle && call) node.handle = (list, ...rest) => call(list as unknown[], (own) => handle(own, ...rest));
  if (handle && operator) node.handle = (a, b, ...rest) => operator(a, b, (x, y) => handle(x, y, ...rest));
}

/** Makes a type-checked node pay, before it runs, for what its operands make it cost. */
export function instrumentNode(ast: ASTNode): void {
  const node = internal(ast);
  correct(ast);
  if (ast.op === 'call' || ast.op === 'rcall') {
    const [name] = ast.args;
    const changeCase = CASE_METHODS.get(name);
    if (changeCase !== undefined) replaceMethod(node, changeCase);
    before(node, (operands) => payForCall(name, operands as unknown[], meter));
    // A macro has become a comprehension, which lists a map's keys even if it stops at the first.
    before(node.meta.alternate, (range) => meter.spend(range instanceof Map ? range.size : 0));
  } else if (ast.op === 'map') {
    buildMaps(node, ast.args);
  } else if (OPERATORS.has(ast.op)) {
    before(node, (left, right) => payForOperator(ast.op, left, right, meter));
  }
}

/** The library's literal drops keys such as `constructor`. */
function buildMaps(node: Node, entries: [ASTNode, ASTNode][]): void {
  node.evaluate = (evaluator, _, scope) => {
    const map = new Map<unknown, unknown>();
    for (const [keyNode, valueNode] of entries) {
      map.set(evaluator.run(internal(keyNode), scope), evaluator.run(internal(valueNode), scope));
    }
    return map;
  };
}
