import { readFile } from 'node:fs/promises';
import { decodeJson, decodeText } from '#canon';
import { KernelError, messageOf, type Json } from '#protocol';
import type { Io } from './io.js';

const READ_FAULTS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

export const fileLabel = (file: string): string => (file === '-' ? 'standard input' : file);

async function readStandardInput(io: Io): Promise<Uint8Array> {
  const input = io.stdin();
  if (input.isTTY) io.stderr.write('Reading standard input; end it with Ctrl-D.\n');
  const chunks: Uint8Array[] = [];
  for await (const chunk of input) chunks.push(chunk);
  return Buffer.concat(chunks);
}

async function readBytes(io: Io, file: string): Promise<Uint8Array> {
  try {
    return await (file === '-' ? readStandardInput(io) : readFile(file));
  } catch (error) {
    const cause = READ_FAULTS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new KernelError('InvalidInput', `Cannot read ${fileLabel(file)}: ${cause}.`);
  }
}

/** Says where a fault in some input lies. */
export function within<T>(place: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof KernelError ? new KernelError(error.code, `${place}: ${error.message}`) : error;
  }
}

/** Reads a file, or standard input for `-`. A fault that `decode` finds is given the file's name. */
export async function readInput<T>(io: Io, file: string, decode: (bytes: Uint8Array) => T): Promise<T> {
  const bytes = await readBytes(io, file);
  return within(`In ${fileLabel(file)}`, () => decode(bytes));
}

export function readJson<T>(io: Io, file: string, check: (value: Json) => T): Promise<T> {
  return readInput(io, file, (bytes) => check(decodeJson(decodeText(bytes))));
}
