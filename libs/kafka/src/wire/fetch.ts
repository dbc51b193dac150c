import type { Broker, Cluster } from 'kafkajs';
import { hideAborted } from './aborted.js';
import { type Decompress, loadCodecs } from './codecs.js';
import { Reader } from './reader.js';
import { decodeBatch, type FetchedRecord } from './record-batch.js';

const FETCH_API = 1;
/** What kafkajs speaks with Kafka 2.3 and later. */
const FETCH_VERSION = 11;
/** The offset and length that lead a batch, and that its length leaves out. */
const BATCH_PREFIX_BYTES = 12;
/** Decoding stops at the first batch past either bound. The rest is fetched again. */
const PARTITION_COST_MAX = 4 * 1024 * 1024;
const RESPONSE_COST_MAX = 32 * 1024 * 1024;

type MakeRequest = (options: unknown) => { request: { apiVersion: number }; response: object };
interface BrokerInternals {
  lookupRequest(apiKey: number, definition: unknown): MakeRequest;
}

/**
 * Has one consumer decode its fetches here. kafkajs's decoder has no size bound, and fails a whole response
 * for one bad batch without saying where, which would stall all of a broker's partitions for ever.
 */
export function decodeFetchesSafely(cluster: Cluster): void {
  const findBroker = cluster.findBroker.bind(cluster);
  cluster.findBroker = async (node) => {
    const broker = (await findBroker(node)) as Broker & BrokerInternals;
    const lookupRequest: BrokerInternals['lookupRequest'] = (apiKey, definition) => {
      const make = broker.lookupRequest(apiKey, definition);
      return apiKey === FETCH_API ? withOwnDecoder(make) : make;
    };
    // A broker replaces its `lookupRequest` when it reconnects, so only the view that fetches overrides it.
    const view = Object.create(broker, { lookupRequest: { value: lookupRequest } }) as Broker;
    broker.fetch = (Object.getPrototypeOf(broker) as Broker).fetch.bind(view);
    return broker;
  };
}

function withOwnDecoder(make: MakeRequest): MakeRequest {
  const decode = async (payload: Buffer): Promise<object> => decodeFetch(payload, await loadCodecs());
  return (options) => {
    const made = make(options);
    if (made.request.apiVersion !== FETCH_VERSION) throw new TypeError('Kafka 2.3 or later is needed');
    return { ...made, response: { ...made.response, decode } };
  };
}

function decodeFetch(payload: Buffer, decompress: Decompress): object {
  const reader = new Reader(payload);
  let responseCost = 0;

  function readRecords(): FetchedRecord[] {
    let rest = reader.bytes(Math.max(reader.int32(), 0));
    const batches: FetchedRecord[][] = [];
    let cost = 0;
    while (
      rest.length >= BATCH_PREFIX_BYTES &&
      cost < PARTITION_COST_MAX &&
      responseCost < RESPONSE_COST_MAX
    ) {
      const length = BATCH_PREFIX_BYTES + rest.readUInt32BE(8);
      // A broker cuts the last batch off at the fetch size.
      if (length > rest.length) break;
      const batch = decodeBatch(rest.subarray(0, length), decompress);
      batches.push(batch.records);
      cost += batch.cost;
      responseCost += batch.cost;
      rest = rest.subarray(length);
    }
    return batches.flat();
  }

  function readPartition(): object {
    const state = {
      partition: reader.int32(),
      errorCode: reader.int16(),
      highWatermark: String(reader.int64()),
      lastStableOffset: String(reader.int64()),
      logStartOffset: String(reader.int64()),
    };
    const aborted = reader.array(() => ({ producerId: reader.int64(), firstOffset: reader.int64() }));
    const preferredReadReplica = reader.int32();
    return { ...state, preferredReadReplica, messages: hideAborted(readRecords(), aborted) };
  }

  return {
    throttleTime: 0,
    clientSideThrottleTime: reader.int32(),
    errorCode: reader.int16(),
    sessionId: reader.int32(),
    responses: reader.array(() => ({
      topicName: reader.bytes(reader.int16()).toString(),
      partitions: reader.array(readPartition),
    })),
  };
}
