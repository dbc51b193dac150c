import { KernelError, LIMITS, setMember, type Json, type JsonObject } from '#protocol';
import { describePath, quote } from './place.js';

const WHOLE_CHARACTERS = 'Cut text only between whole characters.';

/** Not a comparison with `Object.prototype`, since objects from another realm have their own. */
function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null) return true;
  return Object.getPrototypeOf(prototype) === null && Object.keys(prototype).length === 0;
}

function className(value: object): string {
  const maker: unknown = value.constructor;
  return typeof maker === 'function' && maker.name !== '' ? maker.name : 'anonymous';
}

function remedyFor(value: object): string {
  if (value instanceof Date) return 'Send date.toISOString().';
  if (value instanceof Map) return 'Send Object.fromEntries(map).';
  if (value instanceof Set) return 'Send [...set].';
  if (value instanceof Promise) return 'Await it first.';
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) {
    return 'Send bytes as a base64 string, or numbers as Array.from(values).';
  }
  return 'Copy its data into a plain object.';
}

class Copier {
  private readonly path: (string | number)[] = [];
  private readonly ancestors: object[] = [];

  constructor(private readonly what: string) {}

  copy(value: unknown): Json {
    switch (typeof value) {
      case 'boolean':
        return value;
      case 'string':
        if (!value.isWellFormed()) this.refuse('a lone surrogate (half of a character)', WHOLE_CHARACTERS);
        return value;
      case 'number':
        if (!Number.isFinite(value)) this.refuse(String(value), 'Send null or a string.');
        // Canonical JSON has one zero.
        return value === 0 ? 0 : value;
      case 'object':
        return value === null ? null : this.container(value);
      case 'bigint':
        return this.refuse('a BigInt', 'Send it as a string.');
      case 'undefined':
        return this.refuse('undefined', 'Send null, or leave it out.');
      default:
        return this.refuse(`a ${typeof value}`, 'Send only data.');
    }
  }

  private container(value: object): Json {
    if (this.ancestors.includes(value)) this.refuse('a cycle', 'Refer to the outer value by an id.');
    if (this.ancestors.length >= LIMITS.valueDepth) {
      this.refuse(`nesting deeper than ${LIMITS.valueDepth} levels`, 'Flatten the value.');
    }
    this.ancestors.push(value);
    // Unlike `map`, `Array.from` visits the holes of a sparse array.
    const copy = Array.isArray(value)
      ? Array.from(value, (item, index) => this.child(index, item))
      : this.object(value);
    this.ancestors.pop();
    return copy;
  }

  private object(value: object): JsonObject {
    if (!isPlain(value)) this.refuse(`an instance of ${quote(className(value))}`, remedyFor(value));
    const copy: JsonObject = {};
    for (const [key, member] of Object.entries(value)) {
      if (member === undefined) continue;
      if (!key.isWellFormed()) this.refuse(`a lone surrogate in the key ${quote(key)}`, WHOLE_CHARACTERS);
      setMember(copy, key, this.child(key, member));
    }
    return copy;
  }

  private child(step: string | number, value: unknown): Json {
    this.path.push(step);
    const copy = this.copy(value);
    this.path.pop();
    return copy;
  }

  private refuse(found: string, remedy: string): never {
    const place = describePath(this.path);
    throw new KernelError('InvalidInput', `Cannot use ${this.what}: it has ${found} at ${place}. ${remedy}`);
  }
}

/**
 * A deep copy of an in-memory value, or an `InvalidInput` for anything that `JSON.stringify` would alter.
 * Members that are `undefined` are left out. `what` names the value in the message.
 */
export function toJson(value: unknown, what = 'the value'): Json {
  return new Copier(what).copy(value);
}
