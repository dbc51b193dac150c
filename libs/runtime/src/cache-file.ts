import { mkdir, readdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { randomNonce } from '#protocol';

const ABANDONED_MS = 60 * 60_000;

/** A process that was killed while writing leaves its draft, which may be as large as a branch. */
export async function removeAbandonedDrafts(folder: string): Promise<void> {
  for (const name of (await readdir(folder)).filter((each) => each.endsWith('.tmp'))) {
    const path = join(folder, name);
    const file = await stat(path).catch(() => undefined);
    if (file && Date.now() - file.mtimeMs > ABANDONED_MS) await rm(path, { force: true });
  }
}

/** Other processes see the old file or the new one. Nothing is synced, so a reader must check what it finds. */
export async function writeCacheFile(path: string, text: string | Iterable<string>): Promise<void> {
  const draft = `${path}.${randomNonce()}.tmp`;
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  try {
    await writeFile(draft, text, { flag: 'wx', mode: 0o600 });
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}
