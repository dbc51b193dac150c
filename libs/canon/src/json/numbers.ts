/** Seventeen digits tell any two doubles apart, so writers of doubles never need more. */
const DOUBLE_DIGITS = 17;
const SMALLEST_NORMAL = 2 ** -1022;
/** No double's exact decimal expansion is longer. */
const LONGEST_EXPANSION = 767;

/** The magnitude `digits × 10^exponent`, without leading or trailing zeros. */
interface Decimal {
  digits: string;
  exponent: number;
}

function toDecimal(literal: string): Decimal {
  const [mantissa = '', power = '0'] = literal.split(/[eE]/);
  const [whole = '', fraction = ''] = mantissa.split('.');
  const padded = (whole + fraction).replace(/^-?0*/, '');
  let end = padded.length;
  while (padded[end - 1] === '0') end -= 1;
  return { digits: padded.slice(0, end), exponent: Number(power) - fraction.length + padded.length - end };
}

function spells(decimal: Decimal, literal: string): boolean {
  const other = toDecimal(literal);
  return decimal.digits === other.digits && decimal.exponent === other.exponent;
}

function isExactly(decimal: Decimal, value: number): boolean {
  if (decimal.digits.length > LONGEST_EXPANSION) return false;
  // Doubling loses nothing, and m / 2^k is m × 5^k / 10^k.
  let scaled = value;
  let halvings = 0;
  for (; !Number.isInteger(scaled); halvings += 1) scaled *= 2;
  return spells(decimal, `${BigInt(scaled) * 5n ** BigInt(halvings)}e-${halvings}`);
}

/** What a double would lose of a JSON number literal, or `undefined` if it may be read as one. */
export function numberLoss(literal: string): string | undefined {
  const value = Number(literal);
  const printed = String(value);
  if (!Number.isFinite(value)) return 'is too large for a 64-bit float';
  if (printed === literal) return undefined;
  const decimal = toDecimal(literal);
  if (value === 0) return decimal.digits === '' ? undefined : 'is so small that it would become 0';
  if (spells(decimal, printed)) return undefined;
  const rounded = `would be rounded to ${printed}`;
  if (decimal.exponent >= 0) return rounded;
  if (decimal.digits.length > DOUBLE_DIGITS) return isExactly(decimal, value) ? undefined : rounded;
  if (Math.abs(value) >= SMALLEST_NORMAL) return undefined;
  // Subnormal doubles hold fewer digits: 3e-324 would come back as 5e-324.
  return spells(decimal, value.toExponential(decimal.digits.length - 1)) ? undefined : rounded;
}
