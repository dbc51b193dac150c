import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { randomNonce } from '#protocol';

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
