import {
  isJsonObject,
  parseCanonical,
  setMember,
  utf8Length,
  type Json,
  type JsonObject,
  type JsonText,
  type Path,
} from '#protocol';
import { recordText, type Budget } from './bounds.js';
import { DerivationError, quote } from './errors.js';
import { arrayIndex, parsePointer, pointerStep, startsWithTokens, valueAt } from './pointer.js';

/** Inserting into an array or removing from it shifts the rest, which is cheap but not free. */
const SHIFTS_PER_BYTE = 16;

function place(tokens: readonly string[]): string {
  return quote(tokens.map(pointerStep).join(''));
}

/** RFC 6902 on a private copy of one record. The depth limit holds after every step. */
class Patcher {
  private stepNumber = 0;

  constructor(
    private readonly path: Path,
    public document: Json,
    private readonly budget: Budget,
  ) {}

  apply(step: Json): void {
    this.stepNumber++;
    if (!isJsonObject(step)) this.fail('it is not an object. Write {"op": …, "path": …}');
    const target = this.pointer(step, 'path');
    switch (step.op) {
      case 'add':
        return this.add(target, this.copyFor(target, this.operand(step)));
      case 'remove':
        return this.remove(target);
      case 'replace':
        return this.replace(target, this.copyFor(target, this.operand(step)));
      case 'copy':
        return this.add(target, this.copyFor(target, this.read(this.pointer(step, 'from'))));
      case 'move':
        return this.move(this.pointer(step, 'from'), target);
      case 'test':
        return this.test(target, this.operand(step));
      default:
        this.fail('its "op" is unknown. Use add, remove, replace, move, copy or test');
    }
  }

  private fail(problem: string): never {
    throw new DerivationError(
      `Step ${this.stepNumber} of the patch on ${quote(this.path)} failed: ${problem}.`,
    );
  }

  private pointer(step: JsonObject, member: 'path' | 'from'): string[] {
    const text = step[member];
    const tokens = typeof text === 'string' ? parsePointer(text) : undefined;
    return tokens ?? this.fail(`its "${member}" is not a JSON Pointer. Write one such as "/name"`);
  }

  private operand(step: JsonObject): Json {
    if (step.value === undefined) this.fail('it has no "value". Give one');
    return step.value;
  }

  private read(tokens: readonly string[]): Json {
    const value = valueAt(this.document, tokens);
    if (value === undefined)
      this.fail(`nothing is at ${place(tokens)}. Read the record and patch what it has`);
    return value;
  }

  private textFor(target: readonly string[], value: Json): JsonText {
    const text = recordText(this.path, value, target.length);
    this.budget.spend(utf8Length(text));
    return text;
  }

  /** Paid for before it is made. Later steps then change neither the source nor the proposal. */
  private copyFor(target: readonly string[], value: Json): Json {
    return parseCanonical(this.textFor(target, value));
  }

  private add(target: readonly string[], value: Json): void {
    const key = target.at(-1);
    if (key === undefined) return this.replace(target, value);
    const parent = this.read(target.slice(0, -1));
    if (isJsonObject(parent)) return setMember(parent, key, value);
    if (!Array.isArray(parent))
      this.fail(`${place(target)} is not inside an object or array. Replace its parent`);
    const index = key === '-' ? parent.length : arrayIndex(key);
    if (index === undefined || index > parent.length) {
      this.fail(`${place(target)} is not a position in the array. Use an index up to its length, or "-"`);
    }
    this.budget.spend(Math.floor((parent.length - index) / SHIFTS_PER_BYTE));
    parent.splice(index, 0, value);
  }

  private replace(target: readonly string[], value: Json): void {
    this.read(target);
    const key = target.at(-1);
    const parent = this.read(target.slice(0, -1));
    if (key === undefined) this.document = value;
    else if (Array.isArray(parent)) parent[Number(key)] = value;
    else if (isJsonObject(parent)) setMember(parent, key, value);
  }

  private remove(target: readonly string[]): void {
    const key = target.at(-1);
    if (key === undefined) this.fail('it removes the whole value. Use a delete operation');
    this.read(target);
    const parent = this.read(target.slice(0, -1));
    if (Array.isArray(parent)) {
      this.budget.spend(Math.floor((parent.length - Number(key)) / SHIFTS_PER_BYTE));
      parent.splice(Number(key), 1);
    } else if (isJsonObject(parent)) delete parent[key];
  }

  private move(from: readonly string[], target: readonly string[]): void {
    const value = this.read(from);
    if (startsWithTokens(target, from)) {
      if (target.length === from.length) return;
      this.fail(`it moves ${place(from)} into itself. Choose another "path"`);
    }
    this.remove(from);
    // Only a move downwards can break the depth limit, so only that has to look at the value.
    if (target.length > from.length) this.textFor(target, value);
    this.add(target, value);
  }

  private test(target: readonly string[], expected: Json): void {
    if (this.textFor([], this.read(target)) === this.textFor([], expected)) return;
    this.fail(`the value at ${place(target)} is not the one tested for. Read the record again`);
  }
}

export function applyPatch(path: Path, text: JsonText, steps: readonly Json[], budget: Budget): JsonText {
  budget.spend(utf8Length(text));
  const patcher = new Patcher(path, parseCanonical(text), budget);
  for (const step of steps) patcher.apply(step);
  const result = recordText(path, patcher.document);
  budget.spend(utf8Length(result));
  return result;
}
