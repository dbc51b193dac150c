import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import gossipService from '@eventstore/db-client/generated/gossip_grpc_pb.js';
import gossip from '@eventstore/db-client/generated/gossip_pb.js';
import featuresService from '@eventstore/db-client/generated/serverfeatures_grpc_pb.js';
import features from '@eventstore/db-client/generated/serverfeatures_pb.js';
import shared from '@eventstore/db-client/generated/shared_pb.js';
import streamsService from '@eventstore/db-client/generated/streams_grpc_pb.js';
import type streams from '@eventstore/db-client/generated/streams_pb.js';
import * as grpc from '@grpc/grpc-js';
import type { Certificate } from '../certificate.js';
import { freePort, LOOPBACK } from '../ports.js';
import { append } from './appends.js';
import { read, type ReadCall, subscribe } from './reads.js';
import { Store } from './store.js';
import { failure } from './wire.js';

/**
 * - `unavailable`: refused unwritten, as by a node that is not ready
 * - `lose-ack`: written, and never answered
 * - `time-out`: written, but answered with the server's write timeout
 * - `land-late`: answered with that timeout, and written just before the next append
 */
type AppendFault = 'unavailable' | 'lose-ack' | 'time-out' | 'land-late';

export interface DoubleOptions {
  /** Give two nodes one store to make a cluster. */
  store?: Store;
  tls?: Certificate;
  /** The one account, which every call must then present. */
  user?: { username: string; password: string };
}

/**
 * A test double of one EventStoreDB node, served over gRPC on loopback. It is written from the server's
 * documented and source-read behaviour, and keeps events in memory. It advertises BatchAppend as real servers
 * do but does not serve it, so a client that strays onto that path fails.
 */
export class EventStoreDouble {
  readonly store: Store;
  /** Each append takes the first fault, if there is one. */
  readonly appendFaults: AppendFault[] = [];
  /** Each read takes the first number, if there is one, and fails after that many events. */
  readonly readCuts: number[] = [];
  /** The reads and subscriptions that are neither finished nor cancelled. */
  readonly openReads = new Set<ReadCall>();
  readonly counts = { appends: 0, reads: 0, subscriptions: 0 };
  /** While set, calls are taken and never answered. */
  silent = false;
  /** While set, this node is a follower of that one. */
  leader: EventStoreDouble | undefined;
  maxAppendSize = 1024 * 1024;
  /** The appends that `land-late` holds back. */
  private readonly late: (() => void)[] = [];
  private server: grpc.Server | undefined;

  private constructor(
    readonly port: number,
    private readonly options: DoubleOptions,
  ) {
    this.store = options.store ?? new Store();
  }

  static async start(options: DoubleOptions = {}): Promise<EventStoreDouble> {
    const double = new EventStoreDouble(await freePort(), options);
    await double.listen();
    return double;
  }

  /** The URL of a double without TLS. */
  get url(): string {
    return `esdb://${LOOPBACK}:${this.port}?tls=false`;
  }

  /** Serves again after `stop`, with the same port and events. */
  async listen(): Promise<void> {
    const server = new grpc.Server({ 'grpc.max_receive_message_length': 17 * 1024 * 1024 });
    server.addService(streamsService.StreamsService, { append: this.onAppend, read: this.onRead });
    server.addService(gossipService.GossipService, { read: this.unary(() => this.members()) });
    server.addService(featuresService.ServerFeaturesService, { getSupportedMethods: this.unary(methods) });
    const { tls } = this.options;
    const credentials = tls
      ? grpc.ServerCredentials.createSsl(null, [
          { cert_chain: readFileSync(tls.certFile), private_key: readFileSync(tls.keyFile) },
        ])
      : grpc.ServerCredentials.createInsecure();
    await promisify(server.bindAsync.bind(server))(`${LOOPBACK}:${this.port}`, credentials);
    this.server = server;
  }

  stop(): void {
    this.server?.forceShutdown();
  }

  /** Ends every subscription: with OK, or as 23.10 drops a slow consumer. */
  dropSubscriptions(how: 'cleanly' | 'with an error'): void {
    for (const call of this.openReads) {
      if (!call.request.getOptions()?.hasSubscription()) continue;
      if (how === 'cleanly') call.end();
      else call.emit('error', failure(grpc.status.ABORTED, 'Consumer too slow to handle event while live.'));
    }
  }

  private readonly onAppend: grpc.handleClientStreamingCall<streams.AppendReq, streams.AppendResp> = (
    call,
    reply,
  ) => {
    const messages: streams.AppendReq[] = [];
    call.on('data', (message: streams.AppendReq) => messages.push(message));
    call.on('end', () => {
      if (this.silent || call.cancelled) return;
      this.counts.appends += 1;
      const refusal = this.refusal(call.metadata);
      if (refusal) return reply(refusal);
      for (const land of this.late.splice(0)) land();
      const fault = this.appendFaults.shift();
      const write = () => append(this.store, messages, this.maxAppendSize);
      const timeout = failure(grpc.status.ABORTED, 'Operation timed out: Commit phase timeout.');
      if (fault === 'unavailable') return reply(failure(grpc.status.UNAVAILABLE, 'Server Is Not Ready'));
      if (fault === 'land-late') {
        this.late.push(write);
        return reply(timeout);
      }
      const result = write();
      if (fault === 'lose-ack') return;
      if (fault === 'time-out') return reply(timeout);
      return 'code' in result ? reply(result) : reply(null, result);
    });
  };

  private readonly onRead = (call: ReadCall): void => {
    this.openReads.add(call);
    call.on('close', () => this.openReads.delete(call));
    const options = call.request.getOptions();
    if (this.silent || options === undefined) return;
    const refusal = this.refusal(call.metadata);
    if (refusal) return void call.emit('error', refusal);
    this.counts[options.hasSubscription() ? 'subscriptions' : 'reads'] += 1;
    if (options.hasSubscription()) subscribe(this.store, call, options);
    else read(this.store, call, options, this.readCuts.shift());
  };

  private unary<Reply>(answer: () => Reply): grpc.handleUnaryCall<shared.Empty, Reply> {
    return (_, reply) => (this.silent ? undefined : reply(null, answer()));
  }

  private refusal(metadata: grpc.Metadata): grpc.StatusObject | undefined {
    const { user } = this.options;
    const presented = metadata.get('authorization')[0];
    const expected = user && `Basic ${Buffer.from(`${user.username}:${user.password}`).toString('base64')}`;
    if (presented !== expected) {
      return presented === undefined
        ? failure(grpc.status.PERMISSION_DENIED, 'Access Denied', { exception: 'access-denied' })
        : failure(grpc.status.UNAUTHENTICATED, 'Bad credentials');
    }
    if (this.leader === undefined || metadata.get('requires-leader')[0] !== 'true') return undefined;
    return failure(grpc.status.NOT_FOUND, 'Leader info available', {
      exception: 'not-leader',
      'leader-endpoint-host': LOOPBACK,
      'leader-endpoint-port': String(this.leader.port),
    });
  }

  private members(): gossip.ClusterInfo {
    const { LEADER, FOLLOWER } = gossip.MemberInfo.VNodeState;
    const member = (node: EventStoreDouble) =>
      new gossip.MemberInfo()
        .setInstanceId(new shared.UUID().setString(crypto.randomUUID()))
        .setState(node.leader ? FOLLOWER : LEADER)
        .setIsAlive(true)
        .setHttpEndPoint(new gossip.EndPoint().setAddress(LOOPBACK).setPort(node.port));
    return new gossip.ClusterInfo().setMembersList((this.leader ? [this, this.leader] : [this]).map(member));
  }
}

function methods(): features.SupportedMethods {
  const method = (name: string) =>
    new features.SupportedMethod().setServiceName('event_store.client.streams.streams').setMethodName(name);
  return new features.SupportedMethods()
    .setEventStoreServerVersion('24.10.0')
    .setMethodsList(['read', 'append', 'batchappend'].map(method));
}
