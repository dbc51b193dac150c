import { toJson } from '#canon';
import {
  isUnder,
  KernelError,
  toName,
  type Head,
  type Json,
  type NameInput,
  type Operation,
  type Path,
  type Requirement,
  type StoredRecord,
} from '#protocol';
import { operationOf, placeholderEffectIds, type ChangeInput, type OperationInput } from './change.js';
import type { Input } from './input.js';

/** Reads at one fixed head. */
export interface HeadReader {
  readonly head: Head;
  get(path: Path): Promise<Json | undefined>;
  list(prefix: string): AsyncIterable<StoredRecord>;
}

/** What a record is taken to hold where the caller names no type, as with `JSON.parse`. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type AnyValue = any;

/** The change that an `update` is building. Reads see the head that it will be proposed on, and its own writes. */
export class Draft {
  readonly head: Head;
  readonly #reader: HeadReader;
  readonly #operations: Operation[] = [];
  readonly #requirements: Input<Requirement>[] = [];
  readonly #last = new Map<Path, Operation>();
  readonly #effectId = placeholderEffectIds();
  #note: string | undefined;
  #finished = false;

  /** @internal */
  constructor(reader: HeadReader) {
    this.head = reader.head;
    this.#reader = reader;
  }

  async get<T = AnyValue>(path: NameInput): Promise<T | undefined> {
    const name = toName('path', path);
    return (this.#last.has(name) ? this.#written(name) : await this.#reader.get(name)) as T | undefined;
  }

  /** The records under a prefix, as an object from path to value. */
  async getAll<T = AnyValue>(prefix: NameInput = ''): Promise<Record<string, T>> {
    const name = toName('prefix', prefix);
    const all = new Map<Path, Json | undefined>();
    for await (const { path, value } of this.#reader.list(name)) all.set(path, value);
    for (const path of this.#last.keys()) if (isUnder(path, name)) all.set(path, this.#written(path));
    return Object.fromEntries([...all].filter(([, value]) => value !== undefined)) as Record<string, T>;
  }

  put(path: NameInput, value: unknown): void {
    this.#add({ op: 'put', path, value });
  }

  /** RFC 6902. The kernel applies it, so the draft cannot read the record afterwards. */
  patch(path: NameInput, patch: readonly unknown[]): void {
    this.#add({ op: 'patch', path, patch });
  }

  delete(path: NameInput): void {
    this.#add({ op: 'delete', path });
  }

  /** Commits an intent with the change. It waits in the outbox for its connector. */
  effect(connector: string, payload: unknown): void {
    this.#add({ op: 'effect', connector, payload });
  }

  /** Asks for an evaluator's evidence, or pins a dependency's version. */
  require(requirement: Input<Requirement>): void {
    this.#requireOpen();
    this.#requirements.push(requirement);
  }

  note(text: string): void {
    this.#requireOpen();
    this.#note = text;
  }

  /** @internal */
  finish(): ChangeInput {
    this.#finished = true;
    return { operations: this.#operations, requirements: this.#requirements, note: this.#note };
  }

  #requireOpen(): void {
    if (!this.#finished) return;
    throw new KernelError(
      'InvalidInput',
      'This draft has been proposed. Await all work inside the update function.',
    );
  }

  #add(input: OperationInput): void {
    this.#requireOpen();
    const operation = operationOf(input, this.#effectId);
    this.#operations.push(operation);
    if (operation.op !== 'effect') this.#last.set(operation.path, operation);
  }

  #written(path: Path): Json | undefined {
    const operation = this.#last.get(path);
    if (operation?.op !== 'patch') return operation?.op === 'put' ? toJson(operation.value) : undefined;
    throw new KernelError(
      'InvalidInput',
      `The draft has patched ${JSON.stringify(path)}. Read it before the patch, or put the whole value.`,
    );
  }
}
