import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Logger } from 'pino';
import type { Settings } from '#host';
import { KernelError, LIMITS } from '#protocol';
import { Quota, Shares } from '#runtime';
import { sendProblem } from './problems.js';
import type { Metrics } from './telemetry/metrics.js';
import { whenOver } from './when-over.js';

const REQUEST_TIMEOUT_MS = 30_000;
const CONNECTIONS = 10_000;
/** A fence or a revocation fits in this, and the number of connections bounds such bodies. */
const SMALL_BODY_BYTES = 4096;
/** Behind a proxy they share an address with the load, and a refusal would get a sound process restarted. */
const PROBES = ['/health/live', '/health/ready'];

/** Refuses before a body is read, so that overload costs no memory. */
function limitRequests(
  fastify: FastifyInstance,
  { limits }: Settings,
  logger: Logger,
  metrics: Metrics,
): void {
  const quota = new Quota(limits.requestsPerSecond, () => performance.now(), 'This address');
  const bodies = new Shares(2 * limits.pendingBytes, limits.pendingBytes);
  fastify.addHook('onRequest', (request, reply, done) => {
    const declared = request.headers['transfer-encoding']
      ? Infinity
      : Number(request.headers['content-length'] ?? 0);
    const bytes = Math.min(declared, LIMITS.envelopeBytes) || 0;
    try {
      if (!PROBES.includes(request.url)) quota.charge(request.ip);
      if (bytes > SMALL_BODY_BYTES) {
        const release = bodies.take(request.ip, bytes);
        if (!release)
          throw new KernelError('Overloaded', 'Too many requests are waiting. Send it again shortly.');
        whenOver(reply.raw, release);
      }
    } catch (error) {
      metrics.failed('http', error);
      return sendProblem(reply, error, logger);
    }
    void reply.header('x-content-type-options', 'nosniff').header('cache-control', 'no-store');
    done();
  });
}

export function httpAdapter(settings: Settings, logger: Logger, metrics: Metrics): FastifyAdapter {
  const adapter = new FastifyAdapter({
    bodyLimit: LIMITS.envelopeBytes,
    requestTimeout: REQUEST_TIMEOUT_MS,
    // By default Node allows headers a minute, stretches the request's time to match, and looks twice a minute.
    http: { headersTimeout: REQUEST_TIMEOUT_MS, connectionsCheckingInterval: 1000 },
    trustProxy: settings.trustProxy && ((_, hop) => hop === 0),
    frameworkErrors: (error: unknown, _: FastifyRequest, reply: FastifyReply) =>
      sendProblem(reply, error, logger),
  });
  const fastify: FastifyInstance = adapter.getInstance();
  fastify.server.maxConnections = CONNECTIONS;
  // Bodies stay bytes, whatever type they claim: ours is the only decoder that loses nothing.
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('*', { parseAs: 'buffer' }, (_, body, done) => done(null, body));
  limitRequests(fastify, settings, logger, metrics);
  return adapter;
}
