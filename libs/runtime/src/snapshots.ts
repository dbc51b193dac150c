import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { branchStream, exportBranch, importBranch, type Branch } from '#kernel';
import type { EventLog } from '#log';
import { verifySignature, type Did, type Signer } from '#protocol';
import { removeAbandonedDrafts, writeCacheFile } from './cache-file.js';

/** Fewer events than this are quicker to fold again than to keep a snapshot for. */
export const SNAPSHOT_EVENTS = 1000;
const FORMAT = 1;
const WRITE_CHARACTERS = 256 * 1024;
const FILE_NAME = /^(\d+)-(\d+)\.jsonl$/;

/** How far a fold has come. */
export interface Progress {
  readonly revision: number;
  readonly commits: number;
}

/** A cache of folds. Whatever goes wrong with one, the log is folded instead. */
export interface Snapshots {
  /** The latest of those that are `wanted`. */
  load(name: string, wanted?: (progress: Progress) => boolean): Promise<Branch | undefined>;
  save(branch: Branch): Promise<void>;
}

export function progressOf({ revision, accepted }: Branch): Progress {
  return { revision, commits: accepted ? accepted.row.head.seq + 1 : 0 };
}

/**
 * Of a series, latest first, those whose removal leaves no gap longer than its distance from the latest. So a
 * head that is d events back is within d events of a snapshot, and about two remain for each doubling of d.
 */
function surplusOf([latest, ...earlier]: readonly Progress[]): Progress[] {
  const end = latest?.revision ?? 0;
  let kept = end;
  return earlier.filter(({ revision }, index) => {
    const gap = kept - (earlier[index + 1]?.revision ?? 0);
    if (gap <= Math.max(SNAPSHOT_EVENTS, end - kept)) return true;
    kept = revision;
    return false;
  });
}

/** No checkpoint or tree file begins like this, so no signature can pass for another. */
const statementOf = (digest: string): string => `ck.snapshot.v1 ${digest}`;

function* fileText(mark: string, branch: Branch, signer: Signer): Iterable<string> {
  const hash = createHash('sha256');
  let text = `${mark}\n`;
  for (const row of exportBranch(branch)) {
    text += `${JSON.stringify(row)}\n`;
    if (text.length < WRITE_CHARACTERS) continue;
    hash.update(text);
    yield text;
    text = '';
  }
  yield `${text}${signer.sign(statementOf(hash.update(text).digest('hex')))}\n`;
}

/** Not `readline`, which in Node 24 also ends a line at the U+2028 that a record may hold. */
async function* linesOf(path: string): AsyncIterable<string> {
  let begun = '';
  for await (const text of createReadStream(path, 'utf8') as AsyncIterable<string>) {
    const [first = '', ...later] = text.split('\n');
    begun += first;
    for (const line of later) {
      yield begun;
      begun = line;
    }
  }
}

async function readFold(path: string, key: Did): Promise<{ mark: string; branch: Branch } | undefined> {
  const hash = createHash('sha256');
  const rows: unknown[] = [];
  let last: string | undefined;
  for await (const line of linesOf(path)) {
    if (last !== undefined) {
      hash.update(`${last}\n`);
      rows.push(JSON.parse(last));
    }
    last = line;
  }
  if (!verifySignature(key, statementOf(hash.digest('hex')), last ?? '')) return undefined;
  return { mark: JSON.stringify(rows[0]), branch: importBranch(rows.slice(1)) };
}

/**
 * A folder for each branch, with a series that thins out towards the past. Each file is a mark that ties it to
 * one event, the fold's rows, and a signature over all that. Decisions rest on a snapshot's revocations and ids,
 * so the right to write this folder must not be enough to make one.
 */
export class SnapshotFiles implements Snapshots {
  constructor(
    private readonly folder: string,
    private readonly log: EventLog,
    private readonly signer: () => Signer,
  ) {}

  async load(
    name: string,
    wanted: (progress: Progress) => boolean = () => true,
  ): Promise<Branch | undefined> {
    for (const progress of (await this.series(name)).filter(wanted)) {
      const path = this.pathOf(name, progress);
      const { mark, branch } = (await readFold(path, this.signer().key).catch(() => undefined)) ?? {};
      const isAsNamed = branch?.name === name && this.pathOf(name, progressOf(branch)) === path;
      if (isAsNamed && mark === (await this.markOf(branch))) return branch;
      // Left there, it would stand for a snapshot when the series is thinned.
      await rm(path, { force: true }).catch(() => undefined);
    }
    return undefined;
  }

  async save(branch: Branch): Promise<void> {
    const { name } = branch;
    const text = fileText(await this.markOf(branch), branch, this.signer());
    await writeCacheFile(this.pathOf(name, progressOf(branch)), text);
    for (const progress of surplusOf(await this.series(name)))
      await rm(this.pathOf(name, progress), { force: true });
    await removeAbandonedDrafts(join(this.folder, branchStream(name)));
  }

  /** Latest first. */
  private async series(name: string): Promise<Progress[]> {
    const files = await readdir(join(this.folder, branchStream(name))).catch(() => []);
    return files
      .map((file) => FILE_NAME.exec(file))
      .filter((match) => match !== null)
      .map(([, revision, commits]) => ({ revision: Number(revision), commits: Number(commits) }))
      .sort((a, b) => b.revision - a.revision);
  }

  private pathOf(name: string, { revision, commits }: Progress): string {
    return join(this.folder, branchStream(name), `${revision}-${commits}.jsonl`);
  }

  private async markOf({ name, revision }: Branch): Promise<string> {
    const [last] = await this.log.read(branchStream(name), revision - 1, 1);
    return JSON.stringify({ format: FORMAT, revision, event: last?.id ?? null });
  }
}
