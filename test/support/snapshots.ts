import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Host } from '#host';
import { SnapshotFiles } from '#runtime';

/** Snapshots that this host believes. */
export const snapshotsOf = (host: Host, folder = join(host.folder.path, 'snapshots')) =>
  new SnapshotFiles(folder, host.log, () => host.custody().signers.checkpoint);

export const revisionOfSnapshot = (file: string): number => parseInt(basename(file));

/** The paths of the snapshots under a folder, latest first. */
export function snapshotFiles(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.jsonl'))
    .map((file) => join(folder, file))
    .sort((a, b) => revisionOfSnapshot(b) - revisionOfSnapshot(a));
}
