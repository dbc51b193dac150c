import type { ServerResponse } from 'node:http';
import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Logger } from 'pino';
import { decodeJson, decodeText } from '#canon';
import { dispatch, dispatchStream, type Host } from '#host';
import {
  KernelError,
  ROUTES,
  validTraceparent,
  type CallName,
  type Route,
  type RouteName,
  type StreamName,
} from '#protocol';
import { Shares } from '#runtime';
import { problemOf } from '../problems.js';
import { Metrics } from '../telemetry/metrics.js';
import { HOST, LOGGER } from '../tokens.js';
import { whenOver } from '../when-over.js';
import { Authenticator, type Reader } from './authenticator.js';
import { Backlog } from './backlog.js';

const KEEP_ALIVE_MS = 15_000;
const OPEN_STREAMS = 1000;
const STREAMS_PER_KEY = 250;
/** Each export or replay holds a page of whole events. */
const BULK_STREAMS = 16;
const BULK_STREAMS_PER_KEY = 8;
/** JSON can take twenty times its size once it is decoded, and it waits for its branch in that form. */
const DECODED_BYTES = 4 * 1024 * 1024;

/** Strict, because a lenient decoder would turn a bad escape into U+FFFD and so into another name. */
function queryOf(url: string): Record<string, string> {
  const start = url.indexOf('?');
  const pairs =
    start === -1
      ? []
      : url
          .slice(start + 1)
          .split('&')
          .filter(Boolean);
  try {
    const decode = (text: string): string => decodeURIComponent(text.replaceAll('+', ' '));
    const entries = pairs.map((pair): [string, string] => {
      const [name = '', ...value] = pair.split('=');
      return [decode(name), decode(value.join('='))];
    });
    if (new Map(entries).size === entries.length) return Object.fromEntries(entries);
  } catch {
    // Refused below, with the same remedy.
  }
  throw new KernelError(
    'InvalidInput',
    'The query repeats a name or is not percent-encoded UTF-8. Encode each value once.',
  );
}

function inputOf(route: Route, request: FastifyRequest): unknown {
  if (route.method === 'GET') {
    const resumeAt = route.stream === 'sse' ? request.headers['last-event-id'] : undefined;
    return resumeAt ? { ...queryOf(request.url), after: resumeAt } : queryOf(request.url);
  }
  const body = request.body instanceof Uint8Array ? request.body : new Uint8Array();
  return route.auth === 'envelope' ? decodeText(body) : decodeJson(body);
}

function frame(route: Route, item: unknown): string {
  const json = JSON.stringify(item);
  if (route.stream === 'ndjson') return `${json}\n`;
  const { cursor } = item as { cursor?: string };
  return `${cursor === undefined ? 'event: error' : `id: ${cursor}`}\ndata: ${json}\n\n`;
}

/** Turns HTTP into calls on the host, and their answers back. */
@Injectable()
export class Gateway implements OnModuleDestroy {
  private readonly streams = new Set<AbortController>();
  private readonly slots = {
    sse: new Shares(OPEN_STREAMS, STREAMS_PER_KEY),
    ndjson: new Shares(BULK_STREAMS, BULK_STREAMS_PER_KEY),
  };
  private readonly decoded = new Shares(DECODED_BYTES, DECODED_BYTES / 2);
  private readonly backlog = new Backlog();

  constructor(
    @Inject(HOST) private readonly host: Host,
    @Inject(LOGGER) private readonly logger: Logger,
    @Inject(Authenticator) private readonly authenticator: Authenticator,
    @Inject(Metrics) private readonly metrics: Metrics,
  ) {}

  async serve(name: RouteName, request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const route: Route = ROUTES[name];
    const reader =
      route.auth === 'token' ? this.authenticator.reader(request.headers.authorization) : undefined;
    if (route.stream) return this.stream(name as StreamName, route, inputOf(route, request), reader, reply);
    const call = {
      host: this.host,
      caller: reader?.key ?? '',
      traceparent: validTraceparent(request.headers.traceparent),
    };
    const release = reader && this.roomToDecode(reader, request);
    try {
      const input = inputOf(route, request);
      const answer = await this.metrics.timed(name, () => dispatch(call, name as CallName, input));
      const body = Buffer.from(JSON.stringify(answer));
      // A write has been decided by now, so only a read's answer may be refused.
      if (reader) this.backlog.admit(reader.key, reply.raw, body);
      void reply.type('application/json; charset=utf-8').send(body);
    } finally {
      release?.();
    }
  }

  /** Streams never end by themselves, so a shutdown ends them. */
  onModuleDestroy(): void {
    for (const stream of this.streams) stream.abort();
  }

  private roomToDecode({ key }: Reader, { body }: FastifyRequest): (() => void) | undefined {
    if (!(body instanceof Uint8Array)) return undefined;
    const release = this.decoded.take(key, body.length);
    if (release) return release;
    throw new KernelError('Overloaded', 'Too many previews and tests are waiting. Send it again shortly.');
  }

  private async stream(
    name: StreamName,
    route: Route,
    input: unknown,
    reader: Reader | undefined,
    reply: FastifyReply,
  ): Promise<void> {
    const caller = reader?.key ?? '';
    const release = this.slots[route.stream ?? 'sse'].take(caller, 1);
    if (!release) {
      const limit =
        route.stream === 'sse'
          ? `${OPEN_STREAMS} feeds open, and ${STREAMS_PER_KEY}`
          : `${BULK_STREAMS} exports and replays open, and ${BULK_STREAMS_PER_KEY}`;
      throw new KernelError(
        'Overloaded',
        `A server keeps up to ${limit} for one key. Close some, or try again shortly.`,
      );
    }
    const stop = new AbortController();
    const { signal } = stop;
    const { raw } = reply;
    const type = route.stream === 'sse' ? 'text/event-stream' : 'application/x-ndjson';
    // The headers wait for the first item or a moment's quiet, so that a refusal still gets its own status.
    const opened = (): ServerResponse => {
      if (!raw.headersSent)
        reply.hijack().raw.writeHead(200, {
          'content-type': type,
          'cache-control': 'no-store',
          'x-content-type-options': 'nosniff',
        });
      return raw;
    };
    const beat = (): void => {
      if (route.stream === 'sse' && reader && reader.expiresAt <= Date.now()) return stop.abort();
      opened().write(route.stream === 'sse' ? ':\n\n' : '\n');
      timer = setTimeout(beat, KEEP_ALIVE_MS);
    };
    let timer = setTimeout(beat, 500);
    whenOver(raw, () => stop.abort());
    this.streams.add(stop);
    try {
      for await (const item of dispatchStream({ host: this.host, caller, signal }, name, input)) {
        signal.throwIfAborted();
        await this.backlog.write(caller, opened(), Buffer.from(frame(route, item)), signal);
      }
      signal.throwIfAborted();
    } catch (error) {
      const cause = signal.aborted
        ? new KernelError('Unavailable', 'The stream was ended early. Open it again.')
        : error;
      if (!raw.headersSent) throw cause;
      raw.write(frame(route, problemOf(cause, this.logger)));
    } finally {
      clearTimeout(timer);
      this.streams.delete(stop);
      release();
    }
    opened().end();
  }
}
