import { RuleFault, type Meter } from './meter.js';

export const CHARACTERS_PER_STEP = 16;
/** Built values can nest deeper than records do, and the library compares them recursively. */
const COMPARED_DEPTH = 200;
/** Far below the longest string or array of any engine, so that the limit is ours and the same everywhere. */
const BUILT_LENGTH = 4 * 1024 * 1024;

function lengthOf(value: unknown): number {
  return typeof value === 'string' || value instanceof Uint8Array || Array.isArray(value) ? value.length : 0;
}

/** The steps to scan or copy a value, without its members' contents. */
function shallowCost(value: unknown): number {
  if (Array.isArray(value)) return value.length;
  return value instanceof Map ? value.size : Math.floor(lengthOf(value) / CHARACTERS_PER_STEP);
}

/** Pays as it walks: a value that holds the same list twice on each level is far larger than its memory. */
function payForWhole(value: unknown, meter: Meter, depth = 0): void {
  meter.spend(1 + shallowCost(value));
  if (depth > COMPARED_DEPTH) throw new RuleFault('compares values that are nested too deeply');
  if (Array.isArray(value)) {
    for (const item of value) payForWhole(item, meter, depth + 1);
  } else if (value instanceof Map) {
    for (const [key, member] of value) {
      meter.spend(shallowCost(key));
      payForWhole(member, meter, depth + 1);
    }
  }
}

/** Building takes memory as well as time, so it costs more than scanning. */
function payForBuilding(length: number, meter: Meter): void {
  if (length > BUILT_LENGTH) throw new RuleFault('builds too long a string or list');
  meter.spend(length);
}

function isCollection(value: unknown): boolean {
  return Array.isArray(value) || value instanceof Map;
}

export function payForOperator(operator: string, left: unknown, right: unknown, meter: Meter): void {
  if (operator === '[]' || (operator === 'in' && right instanceof Map)) {
    meter.spend(shallowCost(operator === 'in' ? left : right));
  } else if (operator === 'in') {
    // Each comparison ends with the shorter side, so the list bounds them all.
    payForWhole(right, meter);
  } else if (operator === '==' || operator === '!=') {
    if (isCollection(left) && isCollection(right)) payForWhole(left, meter);
    else meter.spend(Math.min(shallowCost(left), shallowCost(right)));
  } else if (operator === '+') {
    payForBuilding(lengthOf(left) + lengthOf(right), meter);
  } else {
    meter.spend(shallowCost(left) + shallowCost(right));
  }
}

/** `operands` are the receiver, if there is one, and then the arguments. */
export function payForCall(name: string, operands: readonly unknown[], meter: Meter): void {
  const [first, second] = operands;
  if (name === 'dyn' || name === 'type' || (name === 'size' && isCollection(first))) return;
  if (name === 'startsWith' || name === 'endsWith' || name === 'under')
    return meter.spend(shallowCost(second));
  for (const operand of operands) meter.spend(shallowCost(operand));
  if (['contains', 'indexOf', 'lastIndexOf', 'split'].includes(name)) {
    // A search may compare the whole needle at every position.
    meter.spend(Math.floor((lengthOf(first) * lengthOf(second)) / (4 * CHARACTERS_PER_STEP)));
  }
  if (name === 'split') meter.spend(Math.floor(lengthOf(first) / Math.max(1, lengthOf(second))));
  if (name === 'lowerAscii' || name === 'upperAscii') meter.spend(lengthOf(first) >> 1);
  if (name === 'bytes' || name === 'hex' || name === 'base64') payForBuilding(lengthOf(first), meter);
  if (name === 'size') meter.spend(shallowCost(first));
  if (name === 'timestamp' || name === 'duration') meter.spend(10 + lengthOf(first));
  if (name === 'join' && Array.isArray(first)) {
    payForBuilding(
      first.reduce((sum: number, item) => sum + lengthOf(item) + lengthOf(second), 0),
      meter,
    );
  }
}
