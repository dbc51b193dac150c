import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { decodeJson, decodeText } from '#canon';
import { KernelError, messageOf, type Json } from '#protocol';
import type { Io } from './io.js';

const READ_FAULTS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

export const fileLabel = (file: string): string => (file === '-' ? 'standard input' : file);

/** A file, or standard input for `-`, a piece at a time. */
export async function* streamInput(io: Io, file: string): AsyncGenerator<Uint8Array> {
  try {
    const input: ReturnType<Io['stdin']> = file === '-' ? io.stdin() : createReadStream(file);
    if (input.isTTY) io.stderr.write('Reading standard input; end it with Ctrl-D.\n');
    yield* input;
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
  const bytes = await buffer(streamInput(io, file));
  return within(`In ${fileLabel(file)}`, () => decode(bytes));
}

export function readJson<T>(io: Io, file: string, check: (value: Json) => T): Promise<T> {
  return readInput(io, file, (bytes) => check(decodeJson(decodeText(bytes))));
}
