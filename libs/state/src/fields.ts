import { isJsonObject, setMember, type Json, type JsonObject, type Path } from '#protocol';
import { DerivationError, quote } from './errors.js';
import { childOf, parsePointer, valueAt } from './pointer.js';

/** A member of an object somewhere inside a record, as a migrator names it. */
export class Field {
  readonly tokens: readonly string[];
  private readonly parents: readonly string[];
  private readonly key: string;

  constructor(readonly pointer: string) {
    this.tokens = parsePointer(pointer) ?? [];
    const key = this.tokens.at(-1);
    if (key === undefined) {
      throw new DerivationError(
        `The field ${quote(pointer)} is not a JSON Pointer. Write one such as "/name".`,
      );
    }
    this.key = key;
    this.parents = this.tokens.slice(0, -1);
  }

  read(record: Json): Json | undefined {
    return valueAt(record, this.tokens);
  }

  remove(path: Path, record: Json): void {
    delete this.asObject(path, valueAt(record, this.parents))[this.key];
  }

  /** Makes the objects on the way that are missing. */
  write(path: Path, record: Json, value: Json): void {
    let parent = record;
    for (const token of this.parents) {
      let child = childOf(parent, token);
      if (child === undefined) setMember<Json>(this.asObject(path, parent), token, (child = {}));
      parent = child;
    }
    setMember(this.asObject(path, parent), this.key, value);
  }

  private asObject(path: Path, parent: Json | undefined): JsonObject {
    if (isJsonObject(parent)) return parent;
    throw new DerivationError(
      `In ${quote(path)}, the field ${quote(this.pointer)} would not be a member of an object. Narrow the step's "under", or correct the record first.`,
    );
  }
}
