import { isJsonObject, type Json, type JsonObject } from '#protocol';
import { CanonError } from '../errors.js';
import { quote } from '../json/place.js';
import type { Dataset } from './dataset.js';
import { checkIriLength } from './guards.js';
import type { Term } from './library-types.js';
import { dropped } from './loss-audit.js';
import { DEFAULT_GRAPH, isWellFormedIri, literalOf, namedNode, RDF } from './terms.js';

/** A term, or `undefined` where RDF has none and the quads that need it are left out. */
type Slot = Term | undefined;

const TYPE = namedNode(`${RDF}type`);
const FIRST = namedNode(`${RDF}first`);
const REST = namedNode(`${RDF}rest`);
const NIL = namedNode(`${RDF}nil`);

function asList(value: Json | undefined): Json[] {
  if (value === undefined) return [];
  return Array.isArray(value) ? value : [value];
}

function isOnlyNamed(node: JsonObject): boolean {
  return '@id' in node && Object.keys(node).every((key) => key === '@id' || key === '@included');
}

/**
 * JSON-LD's conversion of expanded form to RDF. The library's own merges equal values before they can be
 * counted, takes quadratic time to do so, and emits malformed IRIs; this one walks the document once.
 */
class RdfEmitter {
  private readonly indexes = new Map<string, Json>();

  constructor(
    private readonly dataset: Dataset,
    private readonly lenient: boolean,
  ) {}

  nodes(nodes: Json | undefined, graph: Slot): void {
    for (const node of asList(nodes)) {
      if (isJsonObject(node) && isOnlyNamed(node)) this.drop('an @id that nothing is said about');
      if (isJsonObject(node) && !('@value' in node) && !('@list' in node)) this.node(node, graph);
      else this.drop('a value that belongs to no node');
    }
  }

  private node(node: JsonObject, graph: Slot): Slot {
    const id = node['@id'];
    const subject = id === undefined ? this.dataset.blankNode() : this.resource(id);
    for (const key of Object.keys(node).sort()) {
      const member = node[key] as Json;
      if (key === '@type') {
        for (const type of asList(member)) this.emit(subject, TYPE, this.resource(type), graph);
      } else if (key === '@graph') this.nodes(member, subject);
      else if (key === '@included') this.nodes(member, graph);
      else if (key === '@reverse' && isJsonObject(member)) this.reverse(subject, member, graph);
      else if (key === '@index') this.index(subject, member, graph);
      else if (!key.startsWith('@')) this.property(subject, key, asList(member), graph);
      else if (key !== '@id') this.drop(`the keyword ${quote(key)}`);
    }
    return subject;
  }

  private property(subject: Slot, iri: string, values: Json[], graph: Slot): void {
    const predicate = this.iri(iri);
    if (values.length === 0) this.drop(`the property ${quote(iri)}, which has no value`);
    const attached = subject !== undefined && predicate !== undefined;
    for (const value of values) this.emit(subject, predicate, this.object(value, graph, attached), graph);
  }

  private reverse(object: Slot, properties: JsonObject, graph: Slot): void {
    for (const [iri, subjects] of Object.entries(properties)) {
      const predicate = this.iri(iri);
      if (asList(subjects).length === 0) this.drop(`the property ${quote(iri)}, which has no value`);
      for (const subject of asList(subjects))
        this.emit(this.object(subject, graph), predicate, object, graph);
    }
  }

  private object(value: Json, graph: Slot, attached = true): Slot {
    if (!isJsonObject(value)) return this.drop('a value that is not a node or a literal');
    if (!('@value' in value) && !('@list' in value)) return this.node(value, graph);
    for (const keyword of ['@index', '@direction'])
      if (keyword in value) this.drop(`the keyword "${keyword}"`);
    if ('@list' in value) return this.list(asList(value['@list']), graph, attached);
    const literal = literalOf(value) ?? this.drop('a value with a malformed datatype or language');
    const native = value['@value'];
    if (literal && typeof native === 'number' && Number(literal.value) !== native) {
      this.drop(`digits of the number ${native}`);
    }
    return literal;
  }

  /** A list that nothing points to has no cells, but the nodes in it still have their own quads. */
  private list(items: Json[], graph: Slot, attached: boolean): Slot {
    const cells = attached ? items.map(() => this.dataset.blankNode()) : [];
    items.forEach((item, position) => {
      this.emit(cells[position], FIRST, this.object(item, graph, attached), graph);
      this.emit(cells[position], REST, cells[position + 1] ?? NIL, graph);
    });
    return cells[0] ?? NIL;
  }

  private index(subject: Slot, index: Json, graph: Slot): void {
    this.drop('the keyword "@index"');
    if (subject === undefined) return;
    const node = JSON.stringify([graph?.value, subject.value]);
    if ((this.indexes.get(node) ?? index) !== index) {
      throw new CanonError('failure', 'One node has two different indexes.', 'conflicting indexes');
    }
    this.indexes.set(node, index);
  }

  private resource(id: Json): Slot {
    if (typeof id !== 'string') return this.drop('an identifier that looks like a keyword');
    return id.startsWith('_:') ? this.dataset.blankNode(id) : this.iri(id);
  }

  private iri(iri: string): Slot {
    checkIriLength(iri);
    return isWellFormedIri(iri) ? namedNode(iri) : this.drop(`${quote(iri)}, which is not a well-formed IRI`);
  }

  private emit(subject: Slot, predicate: Slot, object: Slot, graph: Slot): void {
    if (!subject || !predicate || !object || !graph) return;
    if (!this.dataset.add({ subject, predicate, object, graph })) {
      this.drop(`a repeated value of ${quote(predicate.value)}`);
    }
  }

  private drop(what: string): undefined {
    if (!this.lenient) throw dropped(what);
    return undefined;
  }
}

/** Adds the quads of an expanded document to the dataset. */
export function emitQuads(expanded: Json[], dataset: Dataset, lenient: boolean): void {
  new RdfEmitter(dataset, lenient).nodes(expanded, DEFAULT_GRAPH);
}
