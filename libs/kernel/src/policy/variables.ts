import { firstSegment, isJsonObject, parseCanonical, segmentsOf, type Json, type JsonText } from '#protocol';
import type { ChangeFact, PolicyFacts } from './facts.js';
import type { Meter } from './meter.js';

const CHARACTERS_PER_STEP = 8;
const STEPS_PER_VALUE = 4;

/** Objects become Maps: the library tells types by `constructor`, which a record may have as a member. */
function toCel(value: Json, meter: Meter): unknown {
  meter.spend(STEPS_PER_VALUE);
  if (Array.isArray(value)) return value.map((item) => toCel(item, meter));
  // A signature and the log hold -0 as 0, and a division would tell them apart.
  if (!isJsonObject(value)) return value === 0 ? 0 : value;
  // Sorted, so that iteration does not depend on how the object was built.
  const keys = Object.keys(value).sort();
  return new Map(keys.map((key) => [key, toCel(value[key] ?? null, meter)]));
}

function parseRecord(text: JsonText | undefined, meter: Meter): unknown {
  if (text === undefined) return null;
  meter.spend(Math.ceil(text.length / CHARACTERS_PER_STEP));
  return toCel(parseCanonical(text), meter);
}

/** One change as a rule sees it. Values are parsed, and paid for, when a rule first reads them. */
export class ChangeView {
  static readonly fields = {
    path: 'string',
    segments: 'list<string>',
    component: 'string',
    op: 'string',
    before: 'dyn',
    after: 'dyn',
  };
  readonly #fact: ChangeFact;
  readonly #meter: Meter;
  #segments: string[] | undefined;
  #before: unknown;
  #after: unknown;

  constructor(fact: ChangeFact, meter: Meter) {
    this.#fact = fact;
    this.#meter = meter;
  }

  get path(): string {
    return this.#fact.path;
  }

  get segments(): string[] {
    return (this.#segments ??= segmentsOf(this.path));
  }

  get component(): string {
    return firstSegment(this.path);
  }

  get op(): string {
    return this.#fact.after === undefined ? 'delete' : 'put';
  }

  get before(): unknown {
    return (this.#before ??= parseRecord(this.#fact.before, this.#meter));
  }

  get after(): unknown {
    return (this.#after ??= parseRecord(this.#fact.after, this.#meter));
  }
}

export class EffectView {
  static readonly fields = { connector: 'string', payload: 'dyn' };
  readonly connector: string;
  readonly #json: Json;
  readonly #meter: Meter;
  #payload: unknown;

  constructor({ connector, payload }: PolicyFacts['effects'][number], meter: Meter) {
    this.connector = connector;
    this.#json = payload;
    this.#meter = meter;
  }

  get payload(): unknown {
    return (this.#payload ??= toCel(this.#json, this.#meter));
  }
}

export class AuthorityView {
  static readonly fields = { op: 'string' };

  constructor(readonly op: string) {}
}

export const VARIABLE_TYPES = {
  branch: 'string',
  kind: 'string',
  author: 'string',
  now: 'google.protobuf.Timestamp',
  changes: 'list<Change>',
  effects: 'list<Effect>',
  schemas: 'list<string>',
  authority: 'list<AuthorityChange>',
  evidence: 'map<string, dyn>',
  approved: 'bool',
} as const;

export type Variables = Record<keyof typeof VARIABLE_TYPES, unknown>;

export function variablesOf(facts: PolicyFacts, meter: Meter): Variables {
  let evidence: unknown;
  return {
    branch: facts.branch,
    kind: facts.kind,
    author: facts.author,
    now: new Date(facts.now),
    changes: facts.changes.map((change) => new ChangeView(change, meter)),
    effects: facts.effects.map((effect) => new EffectView(effect, meter)),
    schemas: facts.schemas,
    authority: facts.authority.map(({ op }) => new AuthorityView(op)),
    get evidence() {
      return (evidence ??= toCel(facts.evidence, meter));
    },
    approved: facts.approved,
  };
}
