import { canonicalJson, LIMITS, utf8Length, type Json, type JsonText, type Path } from '#protocol';
import { DerivationError, quote } from './errors.js';

/** Stops at the limit, so that no value can exhaust the call stack. */
export function isDeeperThan(value: Json, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return depth < 0;
  if (depth <= 0) return true;
  for (const member of Array.isArray(value) ? value : Object.values(value)) {
    if (isDeeperThan(member, depth - 1)) return true;
  }
  return false;
}

function tooDeep(path: Path): DerivationError {
  return new DerivationError(
    `The record ${quote(path)} would be nested more than ${LIMITS.valueDepth} levels deep. Flatten it.`,
  );
}

/** The stored form of a record, or of a part that lies `level` deep in one, if it is within the limits. */
export function recordText(path: Path, value: Json, level = 0): JsonText {
  if (isDeeperThan(value, LIMITS.valueDepth - level)) throw tooDeep(path);
  const text = canonicalJson(value);
  if (utf8Length(text) > LIMITS.recordBytes) {
    throw new DerivationError(
      `The record ${quote(path)} would be larger than ${LIMITS.recordBytes} bytes. Split it into several records.`,
    );
  }
  return text;
}

export function bytesOf(value: JsonText | undefined): number {
  return value === undefined ? 0 : utf8Length(value);
}

/** What one record counts in a change set. The old value is read and compared, so it counts too. */
export function changeBytes(path: Path, before: JsonText | undefined, after: JsonText | undefined): number {
  // As JSON without its quotes, since a control character is stored as six bytes.
  const pathBytes = utf8Length(JSON.stringify(path)) - 2;
  return LIMITS.changeBytes + pathBytes + Math.max(bytesOf(before), bytesOf(after));
}

export function checkChangeSetBytes(bytes: number): void {
  if (bytes <= LIMITS.changeSetBytes) return;
  throw new DerivationError(
    `The changed records come to more than ${LIMITS.changeSetBytes} bytes. Change fewer records at a time.`,
  );
}

/** Counts work, not time, so that every machine stops at the same point. */
export class Budget {
  constructor(
    private left: number,
    private readonly exhausted: () => string,
  ) {}

  grant(amount: number): void {
    this.left += amount;
  }

  spend(amount: number): void {
    this.left -= amount;
    if (this.left < 0) throw new DerivationError(this.exhausted());
  }
}
