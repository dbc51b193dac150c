import type { Meter } from '../meter.js';
import type { Quad, Term } from './library-types.js';

/** A set of quads that charges `quads` and `blankNodes` as it grows. */
export class Dataset {
  private readonly distinct = new Map<string, Quad>();
  private readonly labelled = new Map<string, Term>();
  private blankNodes = 0;

  constructor(readonly meter: Meter) {}

  get quads(): Quad[] {
    return [...this.distinct.values()];
  }

  /**
   * The node with this label, or a fresh one. Labels are replaced, because `rdf-canonize` would take one that
   * starts with `c14n` for a canonical label.
   */
  blankNode(label?: string): Term {
    const known = label === undefined ? undefined : this.labelled.get(label);
    if (known) return known;
    this.meter.charge('blankNodes');
    const node: Term = { termType: 'BlankNode', value: `n${this.blankNodes++}` };
    if (label !== undefined) this.labelled.set(label, node);
    return node;
  }

  /** Charges the occurrence, and says whether the quad is new. */
  add(quad: Quad): boolean {
    this.meter.charge('quads');
    const terms = [quad.subject, quad.predicate, quad.object, quad.graph];
    const key = JSON.stringify(terms.map((t) => [t.termType, t.value, t.datatype?.value, t.language]));
    if (this.distinct.has(key)) return false;
    this.distinct.set(key, quad);
    return true;
  }
}
