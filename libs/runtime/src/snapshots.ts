import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdir, open, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { branchStream, exportBranch, importBranch, type Branch } from '#kernel';
import type { EventLog } from '#log';
import { randomNonce } from '#protocol';

const FORMAT = 1;
const WRITE_CHARACTERS = 256 * 1024;

/** A cache of folds. Whatever goes wrong with one, the log is folded instead. */
export interface Snapshots {
  load(name: string): Promise<Branch | undefined>;
  save(branch: Branch): Promise<void>;
}

/** Each file is a mark that ties it to one event, the fold's rows, and a checksum of all that. */
export class SnapshotFiles implements Snapshots {
  constructor(
    private readonly folder: string,
    private readonly log: EventLog,
  ) {}

  async load(name: string): Promise<Branch | undefined> {
    const rows = await this.readRows(name).catch(() => undefined);
    if (!rows) return undefined;
    try {
      const branch = importBranch(rows.slice(1));
      return branch.name === name && JSON.stringify(rows[0]) === (await this.markOf(branch))
        ? branch
        : undefined;
    } catch {
      return undefined;
    }
  }

  async save(branch: Branch): Promise<void> {
    const path = this.pathOf(branch.name);
    const draft = `${path}.${randomNonce()}.tmp`;
    let text = `${await this.markOf(branch)}\n`;
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    const file = await open(draft, 'wx', 0o600);
    try {
      const hash = createHash('sha256');
      for (const row of exportBranch(branch)) {
        text += `${JSON.stringify(row)}\n`;
        if (text.length < WRITE_CHARACTERS) continue;
        hash.update(text);
        await file.writeFile(text);
        text = '';
      }
      await file.writeFile(`${text}${hash.update(text).digest('hex')}\n`);
      await file.close();
      await rename(draft, path);
    } finally {
      await file.close();
      await rm(draft, { force: true });
    }
  }

  private pathOf(name: string): string {
    return join(this.folder, `${branchStream(name)}.jsonl`);
  }

  private async markOf({ name, revision }: Branch): Promise<string> {
    const [last] = await this.log.read(branchStream(name), revision - 1, 1);
    return JSON.stringify({ format: FORMAT, revision, event: last?.id ?? null });
  }

  private async readRows(name: string): Promise<unknown[] | undefined> {
    const hash = createHash('sha256');
    const rows: unknown[] = [];
    let last: string | undefined;
    for await (const line of createInterface({ input: createReadStream(this.pathOf(name)) })) {
      if (last !== undefined) {
        hash.update(`${last}\n`);
        rows.push(JSON.parse(last));
      }
      last = line;
    }
    return last === hash.digest('hex') ? rows : undefined;
  }
}
