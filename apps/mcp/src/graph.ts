import { factOf, inOrder, type Fact } from './facts.js';
import { entityPath, type Entity, type Relation } from './layout.js';

type Facts<Kind> = Map<string, Extract<Fact, { kind: Kind }>>;

export type FullEntity = Entity & { observations: string[] };
export type Subgraph = { entities: FullEntity[]; relations: Relation[] };

const parentOf = (path: string): string => path.slice(0, path.lastIndexOf('/'));

/** The knowledge graph in memory, by path. */
export class Graph {
  private readonly entities: Facts<'entities'> = new Map();
  private readonly relations: Facts<'relations'> = new Map();
  /** By their entity's path. They are shown only while it exists. */
  private readonly observations = new Map<string, Facts<'observations'>>();

  /** Without a value, the record is deleted. */
  apply(path: string, value: unknown): void {
    const parent = parentOf(path);
    const siblings = this.observations.get(parent);
    this.entities.delete(path);
    this.relations.delete(path);
    if (siblings?.delete(path) && siblings.size === 0) this.observations.delete(parent);
    const fact = factOf(path, value);
    if (fact?.kind === 'entities') this.entities.set(path, fact);
    if (fact?.kind === 'relations') this.relations.set(path, fact);
    if (fact?.kind === 'observations') {
      const known: Facts<'observations'> = siblings ?? new Map<never, never>();
      this.observations.set(parent, known.set(path, fact));
    }
  }

  has(path: string): boolean {
    return (
      this.entities.has(path) ||
      this.relations.has(path) ||
      !!this.observations.get(parentOf(path))?.has(path)
    );
  }

  /** The records of these entities, of their observations, and of the relations that touch them. */
  pathsAbout(names: ReadonlySet<string>): string[] {
    const own = [...names]
      .map(entityPath)
      .flatMap((path) => [path, ...(this.observations.get(path)?.keys() ?? [])]);
    return [...own, ...this.touching(names).map(([path]) => path)];
  }

  whole(): Subgraph {
    return { entities: this.fullEntities(this.entities), relations: inOrder(this.relations) };
  }

  /** Entities whose name, type or an observation holds the text, in any case. */
  search(query: string): Subgraph {
    const wanted = query.toLowerCase();
    const holds = (text: string): boolean => text.toLowerCase().includes(wanted);
    return this.around(({ name, entityType }, path) => {
      const observations = [...(this.observations.get(path)?.values() ?? [])];
      return holds(name) || holds(entityType) || observations.some(({ content }) => holds(content.text));
    });
  }

  open(names: readonly string[]): Subgraph {
    const wanted = new Set(names);
    return this.around(({ name }) => wanted.has(name));
  }

  private around(isWanted: (entity: Entity, path: string) => boolean): Subgraph {
    const entities = this.fullEntities(
      [...this.entities].filter(([path, { content }]) => isWanted(content, path)),
    );
    return { entities, relations: inOrder(this.touching(new Set(entities.map(({ name }) => name)))) };
  }

  private touching(names: ReadonlySet<string>): [string, Extract<Fact, { kind: 'relations' }>][] {
    return [...this.relations].filter(([, { content }]) => names.has(content.from) || names.has(content.to));
  }

  private fullEntities(facts: Iterable<[string, Extract<Fact, { kind: 'entities' }>]>): FullEntity[] {
    return inOrder(facts).map((entity) => ({
      ...entity,
      observations: inOrder(this.observations.get(entityPath(entity.name)) ?? []).map(({ text }) => text),
    }));
  }
}
