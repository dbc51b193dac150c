import { Duration } from '@marcbachmann/cel-js/evaluator';
import { RuleFault } from './meter.js';

// Where the library's result is not CEL's. `library` is its own implementation.

type Call = (operands: unknown[]) => unknown;
type CallCorrection = (operands: unknown[], library: Call) => unknown;
type Operator = (left: unknown, right: unknown) => unknown;
type OperatorCorrection = (left: unknown, right: unknown, library: Operator) => unknown;

const RFC_3339 = /^(\d{4}-\d\d-\d\d)(T(?:[01]\d|2[0-3]):\d\d:\d\d)(?:(\.\d{1,3})\d{0,6})?(Z|[+-]\d\d:\d\d)$/;
const DURATION = /^[+-]?((\d+(\.\d*)?|\.\d+)[^\d.]+)+$/;
const DURATION_LENGTH = 32;
const NANOS = 1_000_000_000n;
const [EARLIEST, LATEST] = [Date.parse('0001-01-01T00:00:00Z'), Date.parse('9999-12-31T23:59:59.999Z')];

/** Without a zone it would be local time. The library refuses long fractions, and reads 31 February as March. */
const timestamp: CallCorrection = ([text], library) => {
  if (typeof text !== 'string') return library([text]);
  const [, day = '', time, fraction = '', zone] = RFC_3339.exec(text) ?? [];
  if (day === '' || !new Date(day).toJSON()?.startsWith(day))
    throw new RuleFault('reads a time that is not RFC 3339');
  return library([`${day}${time}${fraction}${zone}`]);
};

function within64Bits(result: unknown): unknown {
  if (typeof result !== 'bigint' || result === BigInt.asIntN(64, result)) return result;
  throw new RuleFault('makes too large an integer');
}

/** The library reads "" as 0, "0x10" as 16 and "s" as no time, and lets a double pass 64 bits. */
const conversion =
  (form: RegExp, name: string): CallCorrection =>
  ([value], library) => {
    if (typeof value === 'string' && !form.test(value)) throw new RuleFault(`reads text that is no ${name}`);
    return within64Bits(library([value]));
  };

/** The library's parser backtracks. */
const duration: CallCorrection = ([text], library) => {
  if (typeof text === 'string' && text.length > DURATION_LENGTH)
    throw new RuleFault('reads too long a duration');
  return conversion(DURATION, 'duration')([text], library);
};

const widthAt = (text: string, unit: number): number => ((text.codePointAt(unit) ?? 0) > 0xffff ? 2 : 1);

/** A position outside the text stays as far outside it. */
function toUnits(text: string, position: number): number {
  let [unit, left] = [0, position];
  for (; left > 0 && unit < text.length; left--) unit += widthAt(text, unit);
  return unit + left;
}

function toCodePoints(text: string, position: number): number {
  let [unit, count] = [0, 0];
  for (; unit < Math.min(position, text.length); count++) unit += widthAt(text, unit);
  return count + position - unit;
}

/** `size` counts code points, and the library's positions count UTF-16 units. */
const byCodePoints: CallCorrection = (operands, library) => {
  const [text] = operands;
  if (typeof text !== 'string' || !/[\ud800-\udfff]/.test(text)) return library(operands);
  const result = library(
    operands.map((each) => (typeof each === 'bigint' ? BigInt(toUnits(text, Number(each))) : each)),
  );
  return typeof result === 'bigint' ? BigInt(toCodePoints(text, Number(result))) : result;
};

const split: CallCorrection = (operands, library) => {
  const [text, separator, limit = -1n] = operands;
  if (typeof text !== 'string' || separator !== '' || typeof limit !== 'bigint') return library(operands);
  const parts = Array.from(text);
  if (limit < 0 || parts.length <= limit) return parts;
  return limit === 0n ? [] : [...parts.slice(0, Number(limit) - 1), parts.slice(Number(limit) - 1).join('')];
};

export const CALL_CORRECTIONS = new Map<string, CallCorrection>([
  ['timestamp', timestamp],
  ['int', conversion(/^[+-]?\d+$/, 'integer')],
  ['double', conversion(/^[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)$/i, 'number')],
  ['duration', duration],
  ['substring', byCodePoints],
  ['indexOf', byCodePoints],
  ['lastIndexOf', byCodePoints],
  ['split', split],
]);

const nanosOf = ({ seconds, nanos }: Duration): bigint => seconds * NANOS + BigInt(nanos);
const durationOf = (nanos: bigint): Duration => new Duration(nanos / NANOS, Number(nanos % NANOS));

/** The library loses a second when fractions sum below zero, and rounds the span between distant times. */
const sum =
  (sign: bigint): OperatorCorrection =>
  (left, right, library) => {
    if (left instanceof Duration && right instanceof Duration)
      return durationOf(nanosOf(left) + sign * nanosOf(right));
    if (left instanceof Date && right instanceof Date && sign < 0)
      return durationOf(BigInt(left.getTime() - right.getTime()) * 1_000_000n);
    const result = library(left, right);
    // An invalid Date is neither before nor after any limit, so it would pass every rule that sets one.
    if (!(result instanceof Date) || (result.getTime() >= EARLIEST && result.getTime() <= LATEST))
      return result;
    throw new RuleFault('makes a time outside the years 1 to 9999');
  };

const bounded: OperatorCorrection = (left, right, library) => within64Bits(library(left, right));

/** A JSON number is a double, and the keys of `{2: true}` are integers. */
function keyIn(collection: unknown, key: unknown): unknown {
  const isWhole = typeof key === 'number' && Number.isInteger(key);
  return isWhole && collection instanceof Map && collection.has(BigInt(key)) ? BigInt(key) : key;
}

export const OPERATOR_CORRECTIONS = new Map<string, OperatorCorrection>([
  ['+', sum(1n)],
  ['-', sum(-1n)],
  ['-_', bounded],
  ['/', bounded],
  ['in', (key, collection, library) => library(keyIn(collection, key), collection)],
  ['[]', (collection, key, library) => library(collection, keyIn(collection, key))],
]);
