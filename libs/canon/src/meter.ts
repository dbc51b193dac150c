import type { ResourceProfile } from '#protocol';
import { CanonError } from './errors.js';

/** Each counter, and the field of the profile that bounds it. */
export const COUNTER_BOUNDS = {
  inputOctets: 'maxBytes',
  decodeDepth: 'maxDecodeDepth',
  decodedItems: 'maxDecodedItems',
  contextUrls: 'maxContextUrls',
  contextDepth: 'maxContextDepth',
  expandedTerms: 'maxExpandedTerms',
  expansionDepth: 'maxExpansionDepth',
  quads: 'maxQuads',
  blankNodes: 'maxBlankNodes',
  nDegreeCalls: 'maxNDegreeCalls',
  permutationBranches: 'maxPermutationBranches',
  issuerEntries: 'maxIssuerEntries',
  pathUnits: 'maxPathUnits',
  intermediateUnits: 'maxIntermediateUnits',
} as const satisfies Record<string, keyof ResourceProfile>;

export type Counter = keyof typeof COUNTER_BOUNDS;
export type Counters = Record<Counter, number>;
type Gauge = 'decodeDepth' | 'contextDepth' | 'expansionDepth';
type Tally = Exclude<Counter, Gauge | 'intermediateUnits'>;

const INTERMEDIATE: ReadonlySet<Tally> = new Set([
  'decodedItems',
  'expandedTerms',
  'quads',
  'permutationBranches',
  'issuerEntries',
  'pathUnits',
]);

/** One proposal's counters. Bounds are tested first, so no counter ever passes its own. */
export class Meter {
  private readonly counts: Counters = {
    inputOctets: 0,
    decodeDepth: 0,
    decodedItems: 0,
    contextUrls: 0,
    contextDepth: 0,
    expandedTerms: 0,
    expansionDepth: 0,
    quads: 0,
    blankNodes: 0,
    nDegreeCalls: 0,
    permutationBranches: 0,
    issuerEntries: 0,
    pathUnits: 0,
    intermediateUnits: 0,
  };

  constructor(readonly profile: ResourceProfile) {}

  /** Depth gauges show their peak. */
  get counters(): Readonly<Counters> {
    return this.counts;
  }

  /** How many more units may be charged. */
  room(tally: Tally): number {
    const own = this.left(tally);
    return INTERMEDIATE.has(tally) ? Math.min(own, this.left('intermediateUnits')) : own;
  }

  /** One event that costs `units`: all of them are charged, or none. */
  charge(tally: Tally, units = 1): void {
    if (units > this.left(tally)) throw this.exceeded(tally);
    if (INTERMEDIATE.has(tally)) {
      if (units > this.left('intermediateUnits')) throw this.exceeded('intermediateUnits');
      this.counts.intermediateUnits += units;
    }
    this.counts[tally] += units;
  }

  /** The same as `events` single charges in a row. */
  chargeEach(tally: Tally, events: number): void {
    const fitting = Math.min(events, this.room(tally));
    this.charge(tally, fitting);
    if (fitting < events) this.charge(tally);
  }

  /** Call before entering a level; the root is 1. */
  enter(gauge: Gauge, depth: number): void {
    if (depth > this.profile[COUNTER_BOUNDS[gauge]]) throw this.exceeded(gauge);
    if (depth > this.counts[gauge]) this.counts[gauge] = depth;
  }

  private left(counter: Counter): number {
    return this.profile[COUNTER_BOUNDS[counter]] - this.counts[counter];
  }

  private exceeded(counter: Counter): CanonError {
    const bound = COUNTER_BOUNDS[counter];
    return new CanonError('limit', `${counter} would pass the profile's ${bound} of ${this.profile[bound]}.`);
  }
}
