import { toJson } from '#canon';
import {
  formatId,
  KernelError,
  NO_SCOPE,
  toName,
  type AuthorityChange,
  type Json,
  type Link,
  type NameInput,
  type Operation,
  type Requirement,
  type SchemaChange,
  type TransitionFields,
} from '#protocol';
import type { Input } from './input.js';

/** An operation as a caller writes it. Effects get their ids when the proposal is signed. */
export type OperationInput =
  | { op: 'put'; path: NameInput; value: unknown }
  | { op: 'patch'; path: NameInput; patch: readonly unknown[] }
  | { op: 'delete'; path: NameInput }
  | { op: 'effect'; connector: string; payload: unknown };

export interface ChangeInput {
  operations?: readonly OperationInput[];
  schemas?: readonly Input<SchemaChange>[];
  authority?: readonly Input<AuthorityChange>[];
  /** The evidence to acquire for it. */
  requirements?: readonly Input<Requirement>[];
  /** A line for the log. */
  note?: string;
}

/** A change of any kind, before it has an id and a base. */
export interface Intent extends ChangeInput {
  kind?: TransitionFields['kind'];
  reference?: unknown;
  link?: Link;
}

export function operationOf(input: OperationInput, effectId: () => string): Operation {
  switch (input?.op) {
    case 'put': {
      const path = toName('path', input.path);
      return { op: 'put', path, value: toJson(input.value, `the value of ${JSON.stringify(path)}`) };
    }
    case 'patch':
      return {
        op: 'patch',
        path: toName('path', input.path),
        patch: toJson(input.patch, 'the patch') as Json[],
      };
    case 'delete':
      return { op: 'delete', path: toName('path', input.path) };
    case 'effect':
      return {
        op: 'effect',
        id: effectId(),
        connector: input.connector,
        payload: toJson(input.payload, "the effect's payload"),
      };
    default:
      throw new KernelError('InvalidInput', 'Each operation needs an "op" of put, patch, delete or effect.');
  }
}

/** The fields of a transition that say what it changes, as JSON. Empty lists are left out. */
export function changeFields(intent: Intent, effectId: () => string): Record<string, Json | undefined> {
  const { kind = 'Ordinary', operations = [], reference, link, note } = intent;
  const listed = <T>(items: readonly T[] | undefined): readonly T[] | undefined =>
    items?.length ? items : undefined;
  const [schemas, authority, requirements] = [
    listed(intent.schemas),
    listed(intent.authority),
    listed(intent.requirements),
  ];
  const rest = toJson(
    { kind, reference, link, note, schemas, authority, requirements },
    'the proposal',
  ) as Record<string, Json>;
  return {
    ...rest,
    operations: operations.length ? operations.map((each) => operationOf(each, effectId) as Json) : undefined,
  };
}

/** Stands in where nothing is signed, as in a preview. */
export function placeholderEffectIds(): () => string {
  let next = 0;
  return () => formatId('effects', NO_SCOPE, next++);
}
