import { canonicalJson, isJsonObject, type Json, type JsonText } from '#protocol';
import { quote } from '../errors.js';
import { failure, type Check, type Evaluation } from './evaluate.js';
import { countOf, membersOf, namesOf, textOf, type Keyword } from './site.js';

// Keywords that judge a value by itself.

const TYPES = ['null', 'boolean', 'number', 'integer', 'string', 'array', 'object'];
const CHARACTERS_PER_STEP = 8;
const DECIMAL_STEPS = 50;

function hasType(value: Json, type: string): boolean {
  if (type === 'integer') return Number.isInteger(value);
  return type === (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);
}

/** Equal values have equal text, so a set compares them in linear time. */
function comparable(value: Json, run: Evaluation): JsonText {
  const text = canonicalJson(value);
  run.budget.spend(typeof value === 'object' ? text.length : Math.ceil(text.length / CHARACTERS_PER_STEP));
  return text;
}

function among(values: Json[], keyword: string): Check {
  const allowed = new Set(values.map((value) => canonicalJson(value)));
  const problem = `is not a value that "${keyword}" allows`;
  return (value, run) => (allowed.has(comparable(value, run)) ? undefined : failure(problem));
}

function decimal(number: number): { digits: bigint; exponent: number } {
  const [mantissa = '', exponent = ''] = number.toExponential().split('e');
  const [whole = '', fraction = ''] = mantissa.split('.');
  return { digits: BigInt(whole + fraction), exponent: Number(exponent) - fraction.length };
}

/** Divides the decimals as written: in binary, 0.07 is not a multiple of 0.01. */
function isMultiple(value: number, divisor: number, run: Evaluation): boolean {
  if (Number.isSafeInteger(value) && Number.isSafeInteger(divisor)) return value % divisor === 0;
  run.budget.spend(DECIMAL_STEPS);
  const [a, b] = [decimal(value), decimal(divisor)];
  const scale = 10n ** BigInt(Math.abs(a.exponent - b.exponent));
  return (a.exponent > b.exponent ? (a.digits * scale) % b.digits : a.digits % (b.digits * scale)) === 0n;
}

function numberBound(holds: (value: number, bound: number) => boolean): Keyword {
  return (argument, site) => {
    const bound = typeof argument === 'number' ? argument : site.expected('a number');
    const problem = `breaks "${site.keyword}"`;
    return (value) => (typeof value !== 'number' || holds(value, bound) ? undefined : failure(problem));
  };
}

type Measure = (value: Json, run: Evaluation) => number | undefined;

const codePoints: Measure = (value, run) => {
  if (typeof value !== 'string') return undefined;
  run.budget.spend(Math.ceil(value.length / CHARACTERS_PER_STEP));
  let count = 0;
  for (let at = 0; at < value.length; count++) at += (value.codePointAt(at) ?? 0) > 0xffff ? 2 : 1;
  return count;
};
const items: Measure = (value) => (Array.isArray(value) ? value.length : undefined);
const members: Measure = (value, run) => (isJsonObject(value) ? run.entries(value).length : undefined);

function sizeBound(measure: Measure, side: 'min' | 'max'): Keyword {
  return (argument, site) => {
    const bound = countOf(argument, site);
    const problem = `breaks "${site.keyword}"`;
    return (value, run) => {
      const size = measure(value, run);
      return size === undefined || (side === 'min' ? size >= bound : size <= bound)
        ? undefined
        : failure(problem);
    };
  };
}

function requireMembers(needs: { name: string; given?: string }[]): Check {
  const rules = needs.map((need) => ({ ...need, problem: `lacks the required member ${quote(need.name)}` }));
  return (value, run) => {
    if (!isJsonObject(value)) return undefined;
    run.budget.spend(rules.length);
    const broken = rules.find(
      ({ name, given }) =>
        (given === undefined || Object.hasOwn(value, given)) && !Object.hasOwn(value, name),
    );
    return broken && failure(broken.problem);
  };
}

export const ASSERTIONS: Record<string, Keyword> = {
  type(argument, site) {
    const types = typeof argument === 'string' ? [argument] : namesOf(argument, site);
    if (types.length === 0 || !types.every((type) => TYPES.includes(type))) {
      site.expected(`one or more of ${TYPES.join(', ')}`);
    }
    const problem = `is not of type ${types.join(' or ')}`;
    return (value) => (types.some((type) => hasType(value, type)) ? undefined : failure(problem));
  },
  const: (argument) => among([argument], 'const'),
  enum: (argument, site) => among(Array.isArray(argument) ? argument : site.expected('an array'), 'enum'),
  required: (argument, site) => requireMembers(namesOf(argument, site).map((name) => ({ name }))),
  dependentRequired: (argument, site) =>
    requireMembers(
      membersOf(argument, site).flatMap(([given, names]) =>
        namesOf(names, site).map((name) => ({ name, given })),
      ),
    ),
  minimum: numberBound((value, bound) => value >= bound),
  maximum: numberBound((value, bound) => value <= bound),
  exclusiveMinimum: numberBound((value, bound) => value > bound),
  exclusiveMaximum: numberBound((value, bound) => value < bound),
  multipleOf(argument, site) {
    const divisor =
      typeof argument === 'number' && argument > 0 ? argument : site.expected('a number above 0');
    return (value, run) =>
      typeof value !== 'number' || isMultiple(value, divisor, run)
        ? undefined
        : failure('breaks "multipleOf"');
  },
  minLength: sizeBound(codePoints, 'min'),
  maxLength: sizeBound(codePoints, 'max'),
  minItems: sizeBound(items, 'min'),
  maxItems: sizeBound(items, 'max'),
  minProperties: sizeBound(members, 'min'),
  maxProperties: sizeBound(members, 'max'),
  pattern(argument, site) {
    const pattern = site.pattern(textOf(argument, site));
    return (value, run) => {
      if (typeof value !== 'string') return undefined;
      run.budget.spend(pattern.cost(value));
      return pattern.test(value) ? undefined : failure('does not match its "pattern"');
    };
  },
  uniqueItems(argument, site) {
    if (typeof argument !== 'boolean') site.expected('true or false');
    if (!argument) return undefined;
    return (value, run) =>
      !Array.isArray(value) || new Set(value.map((item) => comparable(item, run))).size === value.length
        ? undefined
        : failure('has equal items, which breaks "uniqueItems"');
  },
};
