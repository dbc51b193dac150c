import { cpSync, existsSync, mkdirSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { DataFolder } from '#keys';
import { backupSqlite, LogSetupError } from '#log';
import { KernelError, messageOf } from '#protocol';
import { asKernelError } from '#runtime';
import { defaultLogUrl, type HostOptions } from '../host.js';

export interface Backup {
  readonly file: string;
  readonly bytes: number;
  /** The folder that received `trust.json` and the keys, if one was named. */
  readonly keys?: string;
}

function copyKeys(folder: DataFolder, destination: string): void {
  const names = ['trust.json', 'config.json', 'keys', 'kernel-keys'];
  try {
    mkdirSync(destination, { recursive: true, mode: 0o700 });
    for (const path of names.map((name) => join(folder.path, name)).filter(existsSync))
      cpSync(path, join(destination, basename(path)), { recursive: true, dereference: true });
  } catch (error) {
    throw new KernelError('InvalidInput', `Cannot copy the keys to ${destination}: ${messageOf(error)}.`);
  }
}

/** Copies a SQLite log as it stood at one moment, while writers carry on. All else but keys is rebuilt from it. */
export async function backUp(
  { data, log }: Pick<HostOptions, 'data' | 'log'>,
  destination: string,
  options: { keys?: string } = {},
): Promise<Backup> {
  const folder = new DataFolder(data);
  folder.trust();
  const url = log ?? defaultLogUrl(folder);
  if (!url.startsWith('sqlite:')) {
    throw new KernelError(
      'InvalidInput',
      "This store's log is on a database server. Back it up with that server's own tools; docs/backup.md says how.",
    );
  }
  const [file, keys] = [resolve(destination), options.keys && resolve(options.keys)];
  if (keys && new DataFolder(keys).isInitialised)
    throw new KernelError('AlreadyExists', `${keys} holds keys already. Name a new folder.`);
  // Before the log, whose copy may go to the same folder.
  if (keys) new DataFolder(keys).hideFromGit();
  try {
    await backupSqlite(url.slice('sqlite:'.length), file);
  } catch (error) {
    throw error instanceof LogSetupError
      ? new KernelError('InvalidInput', error.message)
      : asKernelError(error);
  }
  // After the log, so that trust.json lists every key that signed something in it.
  if (keys) copyKeys(folder, keys);
  return { file, bytes: statSync(file).size, keys };
}
