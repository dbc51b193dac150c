import { branchStream, readSkeleton, splitEvent } from '#kernel';
import { continuationSpans, inclusionSpans } from '#proofs';
import { EXPORT_FORMAT, toBase64Url, type ExportEvent, type ExportHeader, type Json } from '#protocol';
import { requireIntact } from '#runtime';
import type { Host } from '../host.js';
import { paced } from './paced.js';
import type { Prover } from './prover.js';
import { restoredSeq } from './transitions.js';

export interface Selection {
  /** The size of the tree that the events are proven in. */
  readonly size: number;
  readonly receipt?: { readonly id: string; readonly revision: number };
  readonly history: boolean;
  readonly content: boolean;
}

/** A header, then one line for each event. */
export async function* exportLines(
  host: Host,
  prover: Prover,
  { size, receipt, history, content }: Selection,
): AsyncGenerator<ExportHeader | ExportEvent> {
  const branch = prover.branch.name;
  const stream = branchStream(branch);
  const to = receipt ? receipt.revision + 1 : size;
  const chunks = history || !content ? 0 : ((await prover.skeleton(to - 1)).chunks?.length ?? 0);
  const from = history ? 0 : to - 1 - chunks;
  const restorations: ExportHeader['restorations'] = [];
  for await (const stored of history && content ? paced(host.log, stream, from, to) : []) {
    const seq = await restoredSeq(host, stored);
    if (seq !== undefined) restorations.push([stored.revision, seq]);
  }
  const checkpoint = await prover.checkpoint(size);
  yield { format: EXPORT_FORMAT, branch, checkpoint, id: receipt?.id, history, content, restorations };

  for await (const stored of paced(host.log, stream, from, to)) {
    const { revision } = stored;
    const { line, payload } = splitEvent(requireIntact(stored).data);
    const spans = revision === from ? inclusionSpans(revision, [0, size]) : continuationSpans(revision, size);
    yield {
      revision,
      skeleton: readSkeleton(line) as unknown as Json,
      proof: await prover.tree.hashes(spans),
      payload: content ? toBase64Url(payload) : undefined,
    };
  }
}
