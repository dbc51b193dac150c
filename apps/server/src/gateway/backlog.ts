import type { ServerResponse } from 'node:http';
import { KernelError, type Did } from '#protocol';
import { Shares } from '#runtime';
import { whenOver } from '../when-over.js';

const MIB = 1024 * 1024;
const BACKLOG_BYTES = 128 * MIB;
const BYTES_PER_KEY = 32 * MIB;
/** A connection may buffer this much uncounted, since the number of connections bounds the sum. */
const FREE_BYTES = 16 * 1024;
/** What a stream keeps while it waits: a feed's page, and the item that it is sending as objects. */
const STREAM_BYTES = 2 * MIB;
const STALL_MS = 30_000;

/** Bounds what has been written for readers that have not yet taken it. Each method throws if there is no room. */
export class Backlog {
  private readonly shares = new Shares(BACKLOG_BYTES, BYTES_PER_KEY);

  /** Takes room for a whole answer, which the caller then sends. */
  admit(key: Did, response: ServerResponse, answer: Buffer): void {
    if (answer.length > FREE_BYTES) whenOver(response, this.take(key, response, answer.length));
  }

  /** Writes part of a stream. It resolves when more may be written, or on abort. */
  async write(key: Did, response: ServerResponse, part: Buffer, signal: AbortSignal): Promise<void> {
    if (response.writableLength + part.length <= FREE_BYTES) return void response.write(part);
    const release = this.take(key, response, STREAM_BYTES + part.length);
    await new Promise<void>((resolve) => {
      const resume = (): void => resolve();
      signal.addEventListener('abort', resume);
      // An abort ends the wait, but the bytes keep their room until they have gone.
      const gone = whenOver(response, () => {
        signal.removeEventListener('abort', resume);
        response.req.socket.setTimeout(0);
        release();
        resume();
      });
      response.write(part, gone);
    });
  }

  private take(key: Did, response: ServerResponse, bytes: number): () => void {
    const release = this.shares.take(key, bytes);
    if (!release) {
      throw new KernelError(
        'Overloaded',
        'Too many answers are waiting to be read. Read or close those that are open, and try again shortly.',
      );
    }
    // Node closes a connection that times out, and so frees its room.
    response.req.socket.setTimeout(STALL_MS);
    return release;
  }
}
