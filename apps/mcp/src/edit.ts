import type { FullEntity, Graph } from './graph.js';
import {
  entityPath,
  entityRecord,
  observationPath,
  observationRecord,
  relationPath,
  relationRecord,
  type GraphRecord,
  type Order,
  type Relation,
} from './layout.js';

/** A put of a record that is not there yet or, without a value, a delete of one that is. */
export type Change = GraphRecord | { readonly path: string; readonly value?: undefined };

/** A mistake in a call, worded for the model. */
export class CallError extends Error {}

/** Works out one call's changes and its answer. The graph itself changes only after they are committed. */
export class Edit {
  private readonly planned = new Map<string, Change>();
  private readonly time = Date.now();

  constructor(
    private readonly graph: Graph,
    private readonly seq: number,
  ) {}

  get changes(): Change[] {
    return [...this.planned.values()];
  }

  /** An entity that exists is left as it is. One that the call names twice gets the observations of both. */
  createEntities(entities: readonly FullEntity[]): FullEntity[] {
    const created = new Map<string, FullEntity>();
    for (const { name, entityType, observations } of entities) {
      if (this.add(entityRecord({ name, entityType }, this.order()))) {
        created.set(name, { name, entityType, observations: [] });
      }
      const entity = created.get(name);
      if (entity) entity.observations = entity.observations.concat(this.observe(name, observations));
    }
    return [...created.values()];
  }

  createRelations(relations: readonly Relation[]): Relation[] {
    return relations.filter((relation) => this.add(relationRecord(relation, this.order())));
  }

  addObservations(entityName: string, texts: readonly string[]): string[] {
    if (this.graph.has(entityPath(entityName))) return this.observe(entityName, texts);
    throw new CallError(`Entity with name ${entityName} not found`);
  }

  deleteEntities(names: readonly string[]): void {
    for (const path of this.graph.pathsAbout(new Set(names))) this.remove(path);
  }

  deleteObservations(entityName: string, texts: readonly string[]): void {
    for (const text of texts) this.remove(observationPath({ entityName, text }));
  }

  deleteRelations(relations: readonly Relation[]): void {
    for (const relation of relations) this.remove(relationPath(relation));
  }

  private observe(entityName: string, texts: readonly string[]): string[] {
    return texts.filter((text) => this.add(observationRecord({ entityName, text }, this.order())));
  }

  private order(): Order {
    return [this.time, this.seq, this.planned.size];
  }

  private add(record: GraphRecord): boolean {
    if (this.graph.has(record.path) || this.planned.has(record.path)) return false;
    this.planned.set(record.path, record);
    return true;
  }

  private remove(path: string): void {
    if (this.graph.has(path)) this.planned.set(path, { path });
  }
}
