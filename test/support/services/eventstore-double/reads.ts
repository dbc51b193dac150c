import streams from '@eventstore/db-client/generated/streams_pb.js';
import { type ServerWritableStream, status } from '@grpc/grpc-js';
import { streamDeleted } from './appends.js';
import type { Recorded, Store } from './store.js';
import { checkpointMessage, eventMessage, failure, identifierOf, nameOf } from './wire.js';

const { ReadReq, ReadResp } = streams;
const SEARCH_WINDOW = 32;

export type ReadCall = ServerWritableStream<streams.ReadReq, streams.ReadResp>;
type Options = streams.ReadReq.Options;

/** Answers a read of one stream or of `$all`. With `cutAfter`, it fails after that many events. */
export function read(store: Store, call: ReadCall, options: Options, cutAfter?: number): void {
  const stream = options.hasStream() ? nameOf(options.getStream()?.getStreamIdentifier()) : undefined;
  if (stream !== undefined && store.tombstoned.has(stream))
    return void call.emit('error', streamDeleted(stream));
  const source = stream === undefined ? store.all : store.visible(stream);
  if (source === undefined) {
    const missing = new ReadResp.StreamNotFound().setStreamIdentifier(identifierOf(stream ?? ''));
    call.write(new ReadResp().setStreamNotFound(missing));
    return void call.end();
  }
  const start = startOf(options);
  const backwards = options.getReadDirection() === ReadReq.Options.ReadDirection.BACKWARDS;
  // A read includes its start, except backwards in `$all`.
  const wanted = ({ revision, position }: Recorded) => {
    if (stream === undefined) return backwards ? position < start : position >= start;
    return backwards ? revision <= Math.max(start, 0) : revision >= start;
  };
  const events = backwards ? source.filter(wanted).reverse() : source.filter(wanted);
  for (const event of events.slice(0, Number(options.getCount())).slice(0, cutAfter))
    call.write(eventMessage(event));
  if (cutAfter === undefined) call.end();
  else call.emit('error', failure(status.UNAVAILABLE, 'Server is shutting down.'));
}

/** Serves a subscription to `$all`, which leaves out the event at its start. */
export function subscribe(store: Store, call: ReadCall, options: Options): void {
  if (!options.hasAll()) {
    return void call.emit('error', failure(status.UNIMPLEMENTED, 'The double subscribes only to $all.'));
  }
  const filter = options.getFilter();
  const window = (filter?.getMax() || SEARCH_WINDOW) * (filter?.getCheckpointintervalmultiplier() || 1);
  let scanned = 0;
  const offer = (event: Recorded) => {
    if (call.writableEnded) return;
    if (filter === undefined || matches(filter, event)) call.write(eventMessage(event));
    if (filter !== undefined && ++scanned % window === 0) call.write(checkpointMessage(event));
  };
  const confirmation = new ReadResp.SubscriptionConfirmation().setSubscriptionId(crypto.randomUUID());
  call.write(new ReadResp().setConfirmation(confirmation));
  const start = startOf(options);
  store.all.filter(({ position }) => position > start).forEach(offer);
  const last = store.all.at(-1);
  if (filter !== undefined && last !== undefined) call.write(checkpointMessage(last));
  call.write(new ReadResp().setCaughtUp(new ReadResp.CaughtUp()));
  store.on('event', offer);
  call.on('close', () => store.off('event', offer));
}

function startOf(options: Options): number {
  const from = options.getStream() ?? options.getAll();
  if (from?.hasStart()) return -1;
  if (from?.hasEnd()) return Infinity;
  return Number(options.getStream()?.getRevision() ?? options.getAll()?.getPosition()?.getCommitPosition());
}

function matches(filter: streams.ReadReq.Options.FilterOptions, event: Recorded): boolean {
  const expression = filter.getStreamIdentifier() ?? filter.getEventType();
  const text = filter.hasStreamIdentifier() ? event.stream : event.type;
  const prefixes = expression?.getPrefixList() ?? [];
  if (prefixes.length > 0) return prefixes.some((prefix) => text.startsWith(prefix));
  return new RegExp(expression?.getRegex() ?? '').test(text);
}
