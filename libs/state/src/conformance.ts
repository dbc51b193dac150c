import {
  firstSegment,
  LIMITS,
  parseCanonical,
  type Change,
  type Digest,
  type JsonText,
  type Path,
  type SchemaChange,
} from '#protocol';
import { Budget } from './bounds.js';
import { DerivationError, quote } from './errors.js';
import { pointerStep } from './pointer.js';
import { compileSchema, type CompiledSchema } from './schema/compile.js';
import { Evaluation, MAX_NESTING } from './schema/evaluate.js';
import { listRecords, schemaOf, type PinnedSchema, type State } from './state.js';

/** The allowance grows with the data checked, so the time is linear in it whatever the schema. */
const SCHEMA_STEPS = {
  base: 2_000_000,
  perRecord: 256,
  perCharacter: 32,
  perPatternWeight: 10,
} as const;
const CACHED_SCHEMAS = 128;

const cache = new Map<Digest, CompiledSchema>();

function compiled(component: string, { schema, digest }: PinnedSchema): CompiledSchema {
  const result = cache.get(digest) ?? compileSchema(component, schema);
  // A Map keeps insertion order, so its first key is the one used longest ago.
  cache.delete(digest);
  cache.set(digest, result);
  const [oldest = digest] = cache.keys();
  if (cache.size > CACHED_SCHEMAS) cache.delete(oldest);
  return result;
}

class Checker {
  /** Also spares a proposal that alternates between more components than the cache holds. */
  private readonly schemas = new Map<string, CompiledSchema>();
  private subject = '';
  private readonly budget = new Budget(
    SCHEMA_STEPS.base,
    () =>
      `Checking ${quote(this.subject)} against its schema takes too many steps. Simplify the schema, or change less at a time.`,
  );
  private readonly evaluation = new Evaluation(
    this.budget,
    () =>
      new DerivationError(
        `Checking ${quote(this.subject)} nests more than ${MAX_NESTING} subschemas. Look for a "$ref" that leads back to itself, or flatten the value.`,
      ),
  );

  constructor(private readonly state: State) {}

  checkComponent(component: string): void {
    if (schemaOf(this.state, component).schema === true) return;
    this.subject = component;
    // Paid whether or not it was cached, so that the outcome is the same everywhere.
    this.budget.spend(this.schemaFor(component).patternWeight * SCHEMA_STEPS.perPatternWeight);
    for (const { path, value } of listRecords(this.state, component)) this.checkRecord(path, value);
  }

  checkRecord(path: Path, value: JsonText): void {
    const component = firstSegment(path);
    if (schemaOf(this.state, component).schema === true) return;
    this.subject = path;
    this.budget.grant(SCHEMA_STEPS.perRecord + SCHEMA_STEPS.perCharacter * value.length);
    const failed = this.evaluation.apply(this.schemaFor(component).root, parseCanonical(value));
    if (failed === undefined) return;
    const place =
      failed.place.length === 0 ? '' : ` at ${quote(failed.place.toReversed().map(pointerStep).join(''))}`;
    throw new DerivationError(
      `The record ${quote(path)} does not fit the schema of ${quote(component)}: the value${place} ${failed.problem}. Correct the value, or migrate the component.`,
    );
  }

  private schemaFor(component: string): CompiledSchema {
    const schema = this.schemas.get(component) ?? compiled(component, schemaOf(this.state, component));
    this.schemas.set(component, schema);
    return schema;
  }
}

/** Throws unless `next`, which these changes produced, is well typed. Untouched records are not read again. */
export function checkConformance(
  next: State,
  changes: readonly Change[],
  schemas: readonly SchemaChange[],
): void {
  if (next.components.size > LIMITS.components) {
    throw new DerivationError(
      `A branch may have up to ${LIMITS.components} components. Start the path with one that exists. An emptied one still counts, until the branch is forked.`,
    );
  }
  const checker = new Checker(next);
  const retyped = new Set(schemas.map(({ component }) => component));
  for (const component of retyped) checker.checkComponent(component);
  for (const { path, value } of changes) {
    if (value !== undefined && !retyped.has(firstSegment(path))) checker.checkRecord(path, value);
  }
}
