import { KernelError } from '#sdk';

function problemOf(value: unknown, inArray: boolean): string | undefined {
  switch (typeof value) {
    case 'string':
      return value.isWellFormed() ? undefined : 'has half of a character. Cut text between whole characters';
    case 'number':
      return Number.isFinite(value) ? undefined : `is ${value}. Send null or a string`;
    case 'bigint':
      return 'is a BigInt. Send it as a string';
    case 'undefined':
      return inArray ? 'is undefined. Send null' : undefined;
    case 'boolean':
      return undefined;
    case 'object': {
      const prototype = value && (Object.getPrototypeOf(value) as object | null);
      if (!prototype || Array.isArray(value) || Object.getPrototypeOf(prototype) === null) return undefined;
      return value instanceof Date
        ? 'is a Date. Send date.toISOString()'
        : 'is not plain data. Copy it into an object';
    }
    default:
      return `is a ${typeof value}. Send only data`;
  }
}

/** A value's JSON, or a refusal that names the place where `JSON.stringify` would have altered it. */
export function jsonText(value: unknown, key: string): string {
  const places = new Map<unknown, string>();
  const refuse = (problem: string): never => {
    throw new KernelError('InvalidInput', `Cannot store the item ${JSON.stringify(key)}: ${problem}.`);
  };
  try {
    return JSON.stringify(value ?? refuse('it has no value'), function (this: Record<string, unknown>, name) {
      const member = this[name];
      const place = (): string =>
        places.has(this) ? `${places.get(this)}[${JSON.stringify(name)}]` : 'value';
      const problem = problemOf(name, false) ?? problemOf(member, Array.isArray(this));
      if (problem !== undefined) refuse(`${place()} ${problem}`);
      if (typeof member === 'object') places.set(member, place());
      return member;
    });
  } catch (error) {
    if (error instanceof KernelError) throw error;
    return refuse('it contains itself, or is nested too deeply');
  }
}
