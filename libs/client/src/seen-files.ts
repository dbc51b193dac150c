import { mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { readJsonFile, type DataFolder } from '#keys';
import { parseCheckpoint } from '#proofs';
import { headSchema, messageOf, randomNonce, sha256Hex, type BranchName, type Did } from '#protocol';
import type { Seen, SeenStore } from './heads.js';

/** A commit never waits for a file, so a process that is killed forgets up to this much. */
const WRITE_DELAY_MS = 1000;

const seenSchema = z.object({
  head: headSchema,
  checkpoint: z
    .string()
    .refine((note) => parseCheckpoint(note) !== undefined, 'Expected a checkpoint')
    .optional(),
  own: z.boolean().optional(),
});

/** A program that ends without closing its client still gets its files written. */
const unwritten = new Set<SeenFiles>();
const flushAll = (): void => unwritten.forEach((files) => void files.flush());

/** Where a folder keeps what its keys have seen of one branch, or of all. */
export function seenFolder(folder: DataFolder, branch?: BranchName): string {
  return join(folder.path, 'seen', branch === undefined ? '' : sha256Hex(branch));
}

/** One file for each branch and key, since only the key that made a commit may ask for its proof. */
export class SeenFiles implements SeenStore {
  private readonly pending = new Map<BranchName, Seen>();
  private readonly file: string;
  private timer: NodeJS.Timeout | undefined;
  private writing: Promise<void> = Promise.resolve();
  private warned = false;

  constructor(
    private readonly folder: DataFolder,
    deployment: string,
    key: Did,
  ) {
    this.file = `${sha256Hex(`${deployment} ${key}`).slice(0, 32)}.json`;
  }

  load(branch: BranchName): Seen | undefined {
    return readJsonFile(this.pathOf(branch), seenSchema, 'Run `ck forget` on the branch to start anew.');
  }

  save(branch: BranchName, seen: Seen): void {
    this.pending.set(branch, seen);
    if (this.timer) return;
    this.timer = setTimeout(() => void this.flush(), WRITE_DELAY_MS).unref();
    if (unwritten.size === 0) process.on('beforeExit', flushAll);
    unwritten.add(this);
  }

  async forget(branch: BranchName): Promise<void> {
    this.pending.delete(branch);
    await this.writing;
    await rm(this.pathOf(branch), { force: true });
  }

  flush(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (unwritten.delete(this) && unwritten.size === 0) process.off('beforeExit', flushAll);
    return (this.writing = this.writing.then(async () => {
      for (const branch of [...this.pending.keys()]) {
        const seen = this.pending.get(branch);
        this.pending.delete(branch);
        if (seen) await this.write(branch, seen).catch((error: unknown) => this.warn(error));
      }
    }));
  }

  private pathOf(branch: BranchName): string {
    return join(seenFolder(this.folder, branch), this.file);
  }

  private async write(branch: BranchName, seen: Seen): Promise<void> {
    // Another process with this key may have seen more.
    if ((this.load(branch)?.head.seq ?? -1) > seen.head.seq) return;
    const path = this.pathOf(branch);
    const draft = `${path}.${randomNonce()}.tmp`;
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    const file = await open(draft, 'wx', 0o600);
    try {
      await file.writeFile(`${JSON.stringify({ branch, ...seen })}\n`);
      await file.sync();
      await file.close();
      await rename(draft, path);
    } finally {
      await file.close();
      await rm(draft, { force: true });
    }
  }

  /** Keys are often mounted read-only, and that must not stop a client. */
  private warn(error: unknown): void {
    if (this.warned) return;
    this.warned = true;
    process.emitWarning(
      `The heads that this client has seen will not outlast it: ${messageOf(error)}. Make ${seenFolder(this.folder)} writable, or connect with remember: false.`,
    );
  }
}
