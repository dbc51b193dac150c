import { branchStream, readSkeleton, splitEvent, type Branch, type Skeleton } from '#kernel';
import { consistencySpans, inclusionSpans, originOf, signCheckpoint, type Hash } from '#proofs';
import { hasRole, KernelError, type Head, type Json, type ProvenLeaf } from '#protocol';
import { requireIntact } from '#runtime';
import { noHead } from '../api/access.js';
import type { Host } from '../host.js';
import type { BranchTree } from './branch-tree.js';

/** Checkpoints and proofs of one branch, up to the fold that it was made for. */
export class Prover {
  private constructor(
    private readonly host: Host,
    readonly branch: Branch,
    readonly tree: BranchTree,
  ) {}

  static async of(host: Host, branch: Branch): Promise<Prover> {
    return new Prover(host, branch, await host.trees.of(branch.name, branch.revision));
  }

  async checkpoint(size: number): Promise<string> {
    const { trust, signers } = this.host.custody();
    const time = Math.max(this.host.runtime.now(), this.branch.time);
    if (!hasRole(trust, signers.checkpoint.key, 'checkpoint', time)) {
      throw new KernelError(
        'Unavailable',
        "The kernel's checkpoint key is not valid now in trust.json. Check the clock, or give the kernel its current keys.",
      );
    }
    const body = { size, root: await this.tree.hash([0, size]), time, head: await this.headWithin(size) };
    return signCheckpoint(originOf(trust.deployment, this.branch.name), body, signers.checkpoint);
  }

  consistency(from: number, to: number): Promise<Hash[]> {
    return this.tree.hashes(consistencySpans(from, to));
  }

  async leaf(revision: number, size: number): Promise<ProvenLeaf> {
    const skeleton = (await this.skeleton(revision)) as unknown as Json;
    return { revision, skeleton, proof: await this.tree.hashes(inclusionSpans(revision, [0, size])) };
  }

  async skeleton(revision: number): Promise<Skeleton> {
    const [stored] = await this.host.log.read(branchStream(this.branch.name), revision, 1);
    if (stored) return readSkeleton(splitEvent(requireIntact(stored).data).line);
    throw new KernelError(
      'DamagedStore',
      `The log has lost event ${revision} of the branch. Run \`ck fsck\`.`,
    );
  }

  /** Where the commit with this `seq` is. */
  async revisionOf(seq: number): Promise<number> {
    const latest = this.branch.accepted?.row.head.seq ?? -1;
    const revision = seq <= latest ? await this.tree.revisionOf(seq) : undefined;
    if (revision !== undefined) return revision;
    throw noHead(this.branch, seq);
  }

  /** The largest tree whose last head has this `seq`. */
  async sizeAt(seq: number): Promise<number> {
    if (seq === this.branch.accepted?.row.head.seq) return this.branch.revision;
    await this.revisionOf(seq);
    return this.revisionOf(seq + 1);
  }

  /** From the log even for the latest head, since the fold may have come from a snapshot. */
  private async headWithin(size: number): Promise<Head | undefined> {
    const commits = await this.tree.commitsWithin(size);
    const last = commits === 0 ? undefined : await this.skeleton(await this.revisionOf(commits - 1));
    return last?.type === 'Commit' ? last.head : undefined;
  }
}
