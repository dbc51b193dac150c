import { sha256Hex } from '#protocol';
import type { Meter } from '../meter.js';
import type { Dataset } from './dataset.js';
import type { Issuer, NDegreeResult, Quad, Rdfc, RdfcOptions } from './library-types.js';

/** Text to lowercase hex. */
export type HashFunction = (text: string) => string;

interface Run {
  readonly meter: Meter;
  /** Active Hash N-Degree Quads calls. */
  depth: number;
  hashingRelated: boolean;
}

/**
 * The library copies an issuer exactly once for each permutation. Inside Hash N-Degree Quads it asks for an
 * identifier only to append it to a path, or to hash a related node. So issuers see all these events.
 */
class MeteredIssuer implements Issuer {
  constructor(
    private readonly run: Run,
    private readonly prefix: string,
    private readonly issued = new Map<string, string>(),
  ) {}

  clone(): Issuer {
    this.run.meter.charge('permutationBranches');
    this.run.meter.charge('issuerEntries', this.issued.size);
    return new MeteredIssuer(this.run, this.prefix, new Map(this.issued));
  }

  getId(label: string): string {
    let id = this.issued.get(label);
    if (id === undefined) {
      this.run.meter.charge('issuerEntries');
      id = this.prefix + this.issued.size;
      this.issued.set(label, id);
    }
    if (this.run.depth > 0 && !this.run.hashingRelated) this.run.meter.charge('pathUnits');
    return id;
  }

  hasId(label: string): boolean {
    return this.issued.has(label);
  }

  getOldIds(): string[] {
    return [...this.issued.keys()];
  }
}

function rdfcOptions(hash: HashFunction): RdfcOptions {
  return {
    // The profile's counters take the place of the library's own bound.
    maxWorkFactor: Infinity,
    createMessageDigest() {
      let input = '';
      return { update: (text) => void (input += text), digest: () => hash(input) };
    },
  };
}

async function defineMeteredRdfc(): Promise<new (run: Run, hash: HashFunction) => Rdfc> {
  const { default: RDFC10Sync } = await import('rdf-canonize/lib/RDFC10Sync.js');
  return class extends RDFC10Sync {
    constructor(
      private readonly run: Run,
      hash: HashFunction,
    ) {
      super(rdfcOptions(hash));
      this.canonicalIssuer = new MeteredIssuer(run, 'c14n');
    }

    override hashNDegreeQuads(label: string, given: Issuer): NDegreeResult {
      const { run } = this;
      const outermost = run.depth === 0;
      // The outermost call comes with a stock issuer that holds only `label`; ours takes its place.
      const issuer = outermost ? new MeteredIssuer(run, 'b') : given;
      if (outermost) issuer.getId(label);
      run.meter.charge('nDegreeCalls');
      run.depth += 1;
      const result = super.hashNDegreeQuads(label, issuer);
      run.depth -= 1;
      // The caller appends this digest to its path.
      if (!outermost) run.meter.charge('pathUnits');
      return result;
    }

    override hashRelatedBlankNode(related: string, quad: Quad, issuer: Issuer, position: string): string {
      // A position token enters the path through this hash.
      this.run.meter.charge('pathUnits');
      this.run.hashingRelated = true;
      const hash = super.hashRelatedBlankNode(related, quad, issuer, position);
      this.run.hashingRelated = false;
      return hash;
    }
  };
}

let defining: ReturnType<typeof defineMeteredRdfc> | undefined;

/** RDFC-1.0, charged to the dataset's meter: the canonical N-Quads. */
export async function canonicalizeDataset(dataset: Dataset, hash: HashFunction = sha256Hex): Promise<string> {
  const MeteredRdfc = await (defining ??= defineMeteredRdfc());
  return new MeteredRdfc({ meter: dataset.meter, depth: 0, hashingRelated: false }, hash).main(dataset.quads);
}
