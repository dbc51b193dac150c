import type { ListNamespacesOperation, MatchCondition } from '@langchain/langgraph-checkpoint';
import { KernelError } from '#sdk';

// Filters and namespace patterns, with the meaning that LangGraph's in-memory store gives them.

/** `Number` throws on an object that has a `toString` member of its own. */
function numberOf(value: unknown): number {
  try {
    return Number(value);
  } catch {
    return NaN;
  }
}

const isAmong = (field: unknown, list: unknown): boolean => Array.isArray(list) && list.includes(field);

const OPERATORS = new Map<string, (field: unknown, operand: unknown) => boolean>([
  ['$eq', (field, operand) => field === operand],
  ['$ne', (field, operand) => field !== operand],
  ['$gt', (field, operand) => numberOf(field) > numberOf(operand)],
  ['$gte', (field, operand) => numberOf(field) >= numberOf(operand)],
  ['$lt', (field, operand) => numberOf(field) < numberOf(operand)],
  ['$lte', (field, operand) => numberOf(field) <= numberOf(operand)],
  ['$in', isAmong],
  ['$nin', (field, operand) => !isAmong(field, operand)],
]);

export function passesFilter(value: Record<string, unknown>, filter: Record<string, unknown>): boolean {
  return Object.entries(filter).every(([name, wanted]) => {
    if (typeof wanted !== 'object' || wanted === null) return value[name] === wanted;
    return Object.entries(wanted).every(([operator, operand]) =>
      OPERATORS.get(operator)?.(value[name], operand),
    );
  });
}

function fits(namespace: string[], { matchType, path }: MatchCondition): boolean {
  if (matchType !== 'prefix' && matchType !== 'suffix') {
    throw new KernelError('InvalidInput', 'A match condition has the type "prefix" or "suffix".');
  }
  const start = matchType === 'prefix' ? 0 : namespace.length - path.length;
  return (
    path.length <= namespace.length &&
    path.every((label, at) => label === '*' || label === namespace[start + at])
  );
}

/** The labels that every match begins with. */
export function fixedPrefix({ matchConditions = [] }: ListNamespacesOperation): string[] {
  const path = matchConditions.find(({ matchType }) => matchType === 'prefix')?.path ?? [];
  return path.includes('*') ? path.slice(0, path.indexOf('*')) : path;
}

export function selectNamespaces(all: string[][], operation: ListNamespacesOperation): string[][] {
  const { matchConditions = [], maxDepth, offset = 0, limit = Infinity } = operation;
  const names = all
    .filter((namespace) => matchConditions.every((condition) => fits(namespace, condition)))
    .map((namespace) => namespace.slice(0, maxDepth).join(':'));
  const sorted = [...new Set(names)].sort((a, b) => a.localeCompare(b));
  return sorted.slice(offset, offset + limit).map((name) => name.split(':'));
}
