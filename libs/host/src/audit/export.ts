import { setImmediate as breathe } from 'node:timers/promises';
import { branchStream, isProposalEvent, isStopped, readSkeleton, screen, splitEvent } from '#kernel';
import { readStream, type StoredEvent } from '#log';
import { continuationSpans, inclusionSpans } from '#proofs';
import {
  EXPORT_FORMAT,
  joinEnvelope,
  parseEnvelope,
  profileDigest,
  toBase64Url,
  verifySignature,
  type ExportEvent,
  type ExportHeader,
  type Json,
} from '#protocol';
import { loadEvent, requireIntact } from '#runtime';
import type { Host } from '../host.js';
import { TILE_EVENTS } from './branch-tree.js';
import type { Prover } from './prover.js';

/** An export holds one page for as long as its reader stalls, and an event may be 1 MiB. */
const HELD_EVENTS = 8;

/** The `seq` that this event restores from, if it is a restoration that came as far as reading it. */
export async function restoredSeq(host: Host, stored: StoredEvent): Promise<number | undefined> {
  const { line } = splitEvent(stored.data);
  if (!Buffer.from(line.buffer, line.byteOffset, line.length).includes('"kind":"Restoration"'))
    return undefined;
  const event = await loadEvent(host.log, stored);
  if (!isProposalEvent(event)) return undefined;
  const { trust, signers } = host.custody();
  const profile =
    trust.profiles.find((each) => profileDigest(each) === event.receipt.profile) ?? trust.profiles[0];
  const screened = await screen(parseEnvelope('ck-proposal', joinEnvelope(event.envelope)), {
    trust: { ...trust, profiles: [profile] },
    signers,
    verify: verifySignature,
    now: host.runtime.now,
  });
  if (isStopped(screened) || screened.transition.kind !== 'Restoration') return undefined;
  return screened.transition.reference.checkpoint.seq;
}

/** Lets other requests in between pages, since SQLite never waits. */
export async function* paced(
  host: Host,
  stream: string,
  from: number,
  to: number,
): AsyncGenerator<StoredEvent> {
  for await (const stored of readStream(host.log, stream, from, to, HELD_EVENTS)) {
    yield stored;
    if (stored.revision % TILE_EVENTS === 0) await breathe();
  }
}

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
  for await (const stored of history && content ? paced(host, stream, from, to) : []) {
    const seq = await restoredSeq(host, stored);
    if (seq !== undefined) restorations.push([stored.revision, seq]);
  }
  const checkpoint = await prover.checkpoint(size);
  yield { format: EXPORT_FORMAT, branch, checkpoint, id: receipt?.id, history, content, restorations };

  for await (const stored of paced(host, stream, from, to)) {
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
