import { checkpointProblem, parseCheckpoint } from '#proofs';
import {
  checkOptions,
  KernelError,
  toName,
  type HeadRecordProof,
  type InclusionProof,
  type NameInput,
} from '#protocol';
import type { Channel } from './channel.js';

export interface ExportOptions {
  /** One receipt, in place of the whole branch. */
  id?: string;
  /** With `id`, also every event before it, which Replay needs. */
  history?: boolean;
  /** False leaves out proposals, values and evidence. The default is true. */
  content?: boolean;
  onProgress?: (events: number, total?: number) => void;
  signal?: AbortSignal;
}

/**
 * Evidence about one branch, for `continuity-kernel/verify`. These calls also answer for a history that the
 * client refuses, since that is when evidence is needed.
 */
export class BranchAudit {
  readonly #channel: Channel;

  /** @internal */
  constructor(channel: Channel) {
    this.#channel = channel;
  }

  /** A signed note that commits the kernel to the branch's log as it is now. */
  async checkpoint(): Promise<string> {
    const { session, branch } = this.#channel;
    const { checkpoint } = await session.read('checkpoint', { branch });
    await session.believe(() => checkpointProblem(checkpoint, session.trust, branch));
    return checkpoint;
  }

  /** For `verifyReceipt`. `size` picks an earlier checkpoint's tree. */
  async inclusion(id: string, options: { size?: number } = {}): Promise<InclusionProof> {
    checkOptions('inclusion', options, ['size']);
    const { session, branch } = this.#channel;
    return session.read('inclusion', { branch, id, size: options.size });
  }

  /** For `verifyConsistency`, between the sizes of two checkpoints. */
  async consistency(from: number, to: number): Promise<string[]> {
    const { session, branch } = this.#channel;
    return (await session.read('consistency', { branch, from, to })).proof;
  }

  /** For `verifyRecord`. `at` is the `seq` of an earlier head. */
  async record(path: NameInput, options: { at?: number } = {}): Promise<HeadRecordProof> {
    checkOptions('record', options, ['at']);
    const { session, branch } = this.#channel;
    return session.read('recordProof', { branch, path: toName('path', path), at: options.at });
  }

  /** The lines of an export, each with its newline, for a file or for `verify`. It throws if they end early. */
  async *export(options: ExportOptions = {}): AsyncGenerator<string, void> {
    checkOptions('export', options, ['id', 'history', 'content', 'onProgress', 'signal']);
    const { id, history, content, onProgress, signal } = options;
    const { session, branch } = this.#channel;
    let size: number | undefined;
    let events = 0;
    let whole = false;
    for await (const item of session.transport.stream('export', { branch, id, history, content }, signal)) {
      signal?.throwIfAborted();
      if ('revision' in item) {
        const { receipt } = item.skeleton as { receipt?: { id: string } };
        whole = id === undefined ? item.revision + 1 === size : receipt?.id === id;
        onProgress?.(++events, size);
      } else if (id === undefined) size = parseCheckpoint(item.checkpoint)?.size;
      yield `${JSON.stringify(item)}\n`;
    }
    signal?.throwIfAborted();
    if (!whole) throw new KernelError('Unavailable', 'The export was cut off. Run it again.');
  }

  /** Drops what this client has seen of the branch, so that it accepts a history that was restored on purpose. */
  forget(): Promise<void> {
    return this.#channel.forget();
  }
}
