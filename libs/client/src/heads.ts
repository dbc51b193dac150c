import { KernelError, type BranchName, type Head } from '#protocol';

/** The latest head that this client has seen of each branch. */
export class HeadMemory {
  private readonly heads = new Map<BranchName, Head>();

  last(branch: BranchName): Head | undefined {
    return this.heads.get(branch);
  }

  /** `known` is what had been seen before the request left, so no honest answer can be older. */
  observe(branch: BranchName, known: Head | undefined, head: Head): void {
    const latest = this.heads.get(branch);
    const differs = [known, latest].some((seen) => seen?.seq === head.seq && seen.digest !== head.digest);
    if (differs || (known && head.seq < known.seq)) {
      throw new KernelError(
        'UntrustedAnswer',
        `The history of ${JSON.stringify(branch)} does not extend the head that this client last saw (seq ${known?.seq ?? latest?.seq}). The store may have been replaced or restored; ask its operator.`,
      );
    }
    if (!latest || head.seq > latest.seq) this.heads.set(branch, head);
  }
}
