import {
  canonicalJson,
  firstSegment,
  isUnder,
  nameProblem,
  parseCanonical,
  type Change,
  type Json,
  type JsonText,
  type MigrationStep,
  type Migrator,
  type Path,
  type Prefix,
  type SchemaChange,
} from '#protocol';
import { changeBytes, checkChangeSetBytes, recordText } from './bounds.js';
import { DerivationError, quote } from './errors.js';
import { Field } from './fields.js';
import { comparePaths, recordsUnder, type LiveRecord, type PathIndex } from './path-index.js';
import { startsWithTokens } from './pointer.js';
import { checkSchemaSize } from './schema/compile.js';
import { getRecord, pinSchema, schemaOf, type State } from './state.js';

/** Runs steps on a draft of the records, and keeps count of how it differs from the state. */
class Migration {
  private readonly draft: PathIndex;
  private readonly changed = new Map<Path, JsonText | undefined>();
  private readonly allowedLoss: { under: Prefix; field: Field | undefined }[];
  private changedBytes = 0;

  constructor(
    private readonly state: State,
    loss: Migrator['loss'],
  ) {
    this.draft = state.index.clone();
    this.allowedLoss = loss.map(({ under, field }) => ({
      under,
      field: field === undefined ? undefined : new Field(field),
    }));
  }

  changes(): Change[] {
    const changes = Array.from(this.changed, ([path, value]) => ({ path, value }));
    return changes.sort((a, b) => comparePaths(a.path, b.path));
  }

  run(step: MigrationStep): void {
    const records = [...recordsUnder(this.draft, step.under)];
    switch (step.op) {
      case 'rename':
        return this.rename(records, new Field(step.from), new Field(step.to));
      case 'default':
        return this.fill(records, new Field(step.field), step.value);
      case 'remove':
        return this.remove(records, new Field(step.field));
      case 'move':
        return this.move(records, step.under, step.to);
      case 'drop':
        return this.drop(records);
    }
  }

  private rename(records: LiveRecord[], from: Field, to: Field): void {
    // Renaming `/a/b` to `/a` replaces the objects that held it, which loses nothing if they held no more.
    const inner = startsWithTokens(from.tokens, to.tokens)
      ? from.tokens.slice(to.tokens.length, -1)
      : undefined;
    const husk = inner?.reduceRight((text, token) => `{${JSON.stringify(token)}:${text}}`, '{}');
    this.edit(records, (path, record) => {
      const value = from.read(record);
      if (value === undefined) return false;
      from.remove(path, record);
      const overwritten = to.read(record);
      if (overwritten !== undefined && canonicalJson(overwritten) !== husk) this.lose('overwrite', path, to);
      to.write(path, record, value);
      return true;
    });
  }

  private fill(records: LiveRecord[], field: Field, value: Json): void {
    this.edit(records, (path, record) => {
      if (field.read(record) !== undefined) return false;
      field.write(path, record, value);
      return true;
    });
  }

  private remove(records: LiveRecord[], field: Field): void {
    this.edit(records, (path, record) => {
      if (field.read(record) === undefined) return false;
      field.remove(path, record);
      this.lose('remove', path, field);
      return true;
    });
  }

  private move(records: LiveRecord[], under: Prefix, to: Prefix): void {
    // All leave before any arrives, so that a destination inside the source overwrites nothing.
    for (const { path } of records) this.write(path, undefined);
    for (const { path, value } of records) {
      const destination = to + path.slice(under.length);
      const problem = nameProblem('path', destination);
      if (problem !== undefined)
        throw new DerivationError(`The migrator cannot move ${quote(path)}. ${problem}`);
      if (this.draft.get(destination) !== undefined) this.lose('overwrite', destination);
      this.write(destination, value);
    }
  }

  private drop(records: LiveRecord[]): void {
    for (const { path } of records) {
      this.lose('drop', path);
      this.write(path, undefined);
    }
  }

  private edit(records: LiveRecord[], alter: (path: Path, record: Json) => boolean): void {
    for (const { path, value } of records) {
      const record = parseCanonical(value);
      if (alter(path, record)) this.write(path, recordText(path, record));
    }
  }

  private write(path: Path, value: JsonText | undefined): void {
    if (value === undefined) this.draft.delete(path);
    else this.draft.set(path, value);
    const before = getRecord(this.state, path);
    if (this.changed.has(path)) this.changedBytes -= changeBytes(path, before, this.changed.get(path));
    if (value === before) {
      this.changed.delete(path);
    } else {
      this.changed.set(path, value);
      checkChangeSetBytes((this.changedBytes += changeBytes(path, before, value)));
    }
  }

  private lose(verb: string, path: Path, lost?: Field): void {
    const isAllowed = this.allowedLoss.some(
      ({ under, field }) =>
        isUnder(path, under) && (field === undefined || startsWithTokens(lost?.tokens ?? [], field.tokens)),
    );
    if (isAllowed) return;
    const what = lost === undefined ? 'the record' : `the field ${quote(lost.pointer)} of`;
    throw new DerivationError(
      `The migrator would ${verb} ${what} ${quote(path)}, which its "loss" does not allow. Declare the loss, or keep the data.`,
    );
  }
}

function checkSources(state: State, migrator: Migrator): Set<string> {
  const listed = new Set<string>();
  for (const { component, from, to } of migrator.schemas) {
    if (listed.has(component)) {
      throw new DerivationError(`The migrator lists the component ${quote(component)} twice. List it once.`);
    }
    listed.add(component);
    checkSchemaSize(component, to);
    const { digest } = schemaOf(state, component);
    if (digest !== from) {
      throw new DerivationError(
        `The migrator starts from schema ${from}, but ${quote(component)} has schema ${digest}. Use a migrator written for that one.`,
      );
    }
  }
  return listed;
}

function checkSteps(migrator: Migrator, listed: ReadonlySet<string>): void {
  for (const [index, step] of migrator.steps.entries()) {
    for (const prefix of step.op === 'move' ? [step.under, step.to] : [step.under]) {
      if (listed.has(firstSegment(prefix))) continue;
      throw new DerivationError(
        `Step ${index + 1} of the migrator touches ${quote(prefix)}, which is not inside a component that it lists. Add the component to "schemas", or narrow the step.`,
      );
    }
  }
}

/** What a migrator changes, in path order. The caller checks the result against the new schemas. */
export function migrate(state: State, migrator: Migrator): { changes: Change[]; schemas: SchemaChange[] } {
  checkSteps(migrator, checkSources(state, migrator));
  const migration = new Migration(state, migrator.loss);
  for (const step of migrator.steps) migration.run(step);
  const schemas = migrator.schemas
    .filter(({ from, to }) => pinSchema(to).digest !== from)
    .map(({ component, to }) => ({ component, schema: to }));
  return { changes: migration.changes(), schemas };
}
