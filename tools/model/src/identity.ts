import { isStopped, type Allocation, type Branch } from '#kernel';
import { known, type Attempt, type World } from './world.js';

// Two worlds are one state when they differ only in names that the kernel mints (head, revision and context
// digests, scopes, log positions), and in history that no later decision reads. docs/checking.md lists both.

function bits(numbers: Iterable<number>): number {
  let mask = 0;
  for (const number of numbers) mask |= 1 << number;
  return mask;
}

function describeAccepted({ accepted, handoff }: Branch): string {
  if (!accepted) return '';
  const { row, core } = accepted;
  const { schema, policy, authority } = core.versions;
  const head = [core.seq, core.root, core.authority, schema, policy, authority];
  const open = handoff?.value;
  const revision = open && [
    open.state,
    open.target,
    open.reservedEpoch,
    open.sourceHead.digest === row.head.digest,
    Object.values(open.versions),
  ];
  return [head, row.status, row.writer, row.epoch, row.dirSeq, revision].join();
}

function describeAllocation(allocation: Allocation): string {
  const { owner, writer, epoch, revoked, watermarks, proposals, effects } = allocation;
  const ids = [watermarks.proposals, watermarks.effects, bits(proposals.keys()), bits(effects)];
  return [owner, writer, epoch, revoked, ids].join();
}

function describeAttempt({ script, lease, expected, signedOn, preparation }: Attempt): string {
  if (isStopped(preparation)) throw new Error('Only a complete package is ever in flight.');
  const { transition, evidence, seal, candidate } = preparation;
  return [
    [script.name, lease.epoch, expected?.seq, transition.epoch, transition.dirSeq],
    Object.values(evidence.acquisition.value.versions),
    evidence.witnesses.map((witness) => (witness.type === 'dependency' ? witness.version : '')),
    [seal.value.root, candidate.complete, expected ? '' : signedOn.context.creators],
  ].join();
}

/** A state is a fold, with the clock, and the packages in flight. Both are numbered, so no two can collide. */
export class Identity {
  private readonly numbers = new Map<string, number>();
  /** A step leaves most parts as they were, so the latest answer for each place is kept. */
  private readonly recent: { part: unknown; number: number }[] = [];

  flightOf({ inFlight }: World): number {
    return this.numberOf(inFlight.map(describeAttempt).sort().join(';'));
  }

  foldOf({ branch, clock, genesis, ledger }: World): number {
    const { accepted, context } = branch;
    const creation = accepted ? '' : [ledger.context.creators, context?.value.expiresAt, branch.time].join();
    const parts = [
      this.numberOf(`${clock},${creation},${branch.revocationVersion},${branch.issuerVersion}`),
      this.part(0, accepted, () => describeAccepted(branch)),
      this.part(1, genesis, () => genesis?.branch.accepted?.core.root ?? ''),
      this.part(2, branch.revoked, () => [...branch.revoked].sort().join()),
      this.part(3, branch.delegates, () => [...branch.delegates].sort().join()),
      this.part(4, branch.dependencies, () => [...branch.dependencies].sort().join()),
      this.part(5, branch.quarantine, () => [...branch.quarantine.values()].map((row) => row.review).join()),
      ...ledger.leases.map(({ scope }, index) => {
        const allocation = known(branch.allocations.get(scope), 'allocation');
        return this.part(6 + index, allocation, () => describeAllocation(allocation));
      }),
    ];
    return this.numberOf(parts.join());
  }

  private part(place: number, part: unknown, describe: () => string): number {
    const recent = this.recent[place];
    if (recent && recent.part === part) return recent.number;
    const number = this.numberOf(describe());
    this.recent[place] = { part, number };
    return number;
  }

  private numberOf(description: string): number {
    let number = this.numbers.get(description);
    if (number === undefined) this.numbers.set(description, (number = this.numbers.size));
    return number;
  }
}
