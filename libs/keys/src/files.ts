import {
  closeSync,
  existsSync,
  fsyncSync,
  linkSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import type { z } from 'zod';
import { decodeJson, decodeText } from '#canon';
import { hasCode, KernelError, messageOf, parseOrThrow, randomNonce } from '#protocol';

export function codeOf(error: unknown): unknown {
  return error instanceof Error && 'code' in error ? error.code : undefined;
}

export function cannotWrite(path: string, error: unknown): KernelError {
  return new KernelError(
    'InvalidInput',
    `Cannot write ${path}: ${messageOf(error)}. Choose a folder that you can write to.`,
  );
}

function flush(path: string, flags: string, mode?: number, text?: string): void {
  const file = openSync(path, flags, mode);
  try {
    if (text !== undefined) writeFileSync(file, text);
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}

export function holdsFiles(folder: string): boolean {
  try {
    return readdirSync(folder).length > 0;
  } catch {
    // The write that follows says what is wrong with the place.
    return false;
  }
}

/** Whether it was missing. One that exists is never opened, since closing a database would drop its locks. */
export function createIfMissing(path: string, text: string): boolean {
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(path, text, { flag: 'wx', mode: 0o600 });
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST' && existsSync(path)) return false;
    throw cannotWrite(path, error);
  }
}

/** The file appears whole or not at all. Unless `replace` is set, the first writer wins and the others get false. */
export function publishJson(
  path: string,
  value: unknown,
  options: { mode: number; replace?: boolean },
): boolean {
  const draft = `${path}.${randomNonce()}.tmp`;
  let drafted = false;
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    drafted = true;
    flush(draft, 'wx', options.mode, `${JSON.stringify(value, null, 2)}\n`);
    (options.replace ? renameSync : linkSync)(draft, path);
    if (process.platform !== 'win32') flush(dirname(path), 'r');
    return true;
  } catch (error) {
    if (drafted && codeOf(error) === 'EEXIST') return false;
    throw cannotWrite(path, error);
  } finally {
    if (drafted) rmSync(draft, { force: true });
  }
}

/** Gives `undefined` if there is no such file. */
export function readJsonFile<T>(path: string, schema: z.ZodType<T>, remedy: string): T | undefined {
  try {
    return parseOrThrow(schema, decodeJson(decodeText(readFileSync(path))), 'It');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    const cause = hasCode(error, 'InvalidInput') ? error.message : `${messageOf(error)}.`;
    throw new KernelError('InvalidInput', `Cannot read ${path}. ${cause} ${remedy}`);
  }
}
