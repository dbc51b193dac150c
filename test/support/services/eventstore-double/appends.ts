import shared from '@eventstore/db-client/generated/shared_pb.js';
import streams from '@eventstore/db-client/generated/streams_pb.js';
import { status, type StatusObject } from '@grpc/grpc-js';
import { type Proposed, sizeOf, type Store } from './store.js';
import { failure, nameOf } from './wire.js';

const { AppendResp } = streams;
const NIL_UUID = '00000000-0000-0000-0000-000000000000';

export const streamDeleted = (stream: string) =>
  failure(status.FAILED_PRECONDITION, `Event stream '${stream}' is deleted.`, {
    exception: 'stream-deleted',
    'stream-name': stream,
  });

/** Carries out one Append call: an options message, then one message for each event. */
export function append(
  store: Store,
  [first, ...rest]: readonly streams.AppendReq[],
  maxAppendSize: number,
): streams.AppendResp | StatusObject {
  const options = first?.getOptions();
  const events = rest.flatMap((message) => message.getProposedMessage() ?? []).map(proposed);
  if (!(options?.hasRevision() || options?.hasNoStream()) || events.length === 0) {
    return failure(status.UNIMPLEMENTED, 'The double takes only events at an exact expected revision.');
  }
  const stream = nameOf(options.getStreamIdentifier());
  if (stream === '' || stream === '$$' || events.some(({ id, type }) => id === NIL_UUID || type === '')) {
    return failure(status.INVALID_ARGUMENT, 'A stream name, event id or event type is invalid.');
  }
  if (events.reduce((size, event) => size + sizeOf(event), 0) > maxAppendSize) {
    return failure(status.INVALID_ARGUMENT, `Maximum Append Size of ${maxAppendSize} Exceeded.`, {
      exception: 'maximum-append-size-exceeded',
      'maximum-append-size': String(maxAppendSize),
    });
  }
  if (store.tombstoned.has(stream)) return streamDeleted(stream);

  const expected = options.hasRevision() ? Number(options.getRevision()) : -1;
  const last = store.append(stream, expected, events);
  if (last === undefined) return wrongExpectedVersion(expected, store.head(stream));
  const offset = String(last.position);
  const position = new AppendResp.Position().setCommitPosition(offset).setPreparePosition(offset);
  return new AppendResp().setSuccess(
    new AppendResp.Success().setCurrentRevision(String(last.revision)).setPosition(position),
  );
}

function proposed(message: streams.AppendReq.ProposedMessage): Proposed {
  const isJson = message.getMetadataMap().get('content-type') === 'application/json';
  return {
    id: message.getId()?.getString() ?? NIL_UUID,
    type: message.getMetadataMap().get('type') ?? '',
    contentType: isJson ? 'application/json' : 'application/octet-stream',
    data: message.getData_asU8(),
    metadata: message.getCustomMetadata_asU8(),
  };
}

function wrongExpectedVersion(expected: number, head: number): streams.AppendResp {
  const wrong = new AppendResp.WrongExpectedVersion();
  if (head < 0) wrong.setCurrentNoStream(new shared.Empty());
  else wrong.setCurrentRevision(String(head));
  if (expected < 0) wrong.setExpectedNoStream(new shared.Empty());
  else wrong.setExpectedRevision(String(expected));
  return new AppendResp().setWrongExpectedVersion(wrong);
}
