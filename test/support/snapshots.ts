import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';

export const revisionOfSnapshot = (file: string): number => parseInt(basename(file));

/** The paths of the snapshots under a folder, latest first. */
export function snapshotFiles(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.jsonl'))
    .map((file) => join(folder, file))
    .sort((a, b) => revisionOfSnapshot(b) - revisionOfSnapshot(a));
}
