import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { connect } from '#client';
import { committed } from '../../../test/support/assertions.js';
import { listening } from '../../../test/support/loopback.js';
import { serve } from '../../../test/support/processes.js';
import { scratch } from '../../../test/support/scratch.js';

const TRACE = 'ab'.repeat(16);
const SECRET = `whsec_${'S'.repeat(32)}`;
const SOON = { timeout: 60_000 };
/** Only a process with brokers has these. The cluster suite checks them. */
const KAFKA_ONLY = ['ck_consumer_lag', 'ck_parked_branches'];

it('reports metrics, spans and logs that hold no key and no content', async () => {
  // A double of an OTLP collector, and a webhook receiver that always fails.
  const exported: string[] = [];
  const base = await listening(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    if (request.url === '/v1/traces') exported.push(body);
    response.writeHead(request.url === '/v1/traces' ? 200 : 500).end('{}');
  });
  const data = scratch();
  const server = await serve(data, {
    CK_LOG_LEVEL: 'debug',
    CK_CONNECTORS: JSON.stringify({ email: { type: 'webhook', url: `${base}/hook`, secret: SECRET } }),
    OTEL_EXPORTER_OTLP_ENDPOINT: base,
  });
  const ck = await connect({ url: server.url, data });
  await ck.createBranch('ada/main');
  const branch = ck.branch('ada/main');
  const envelope = await branch.sign({
    operations: [
      { op: 'put', path: 'private-path/a', value: 'private-value' },
      { op: 'effect', connector: 'email', payload: 'private-value' },
      { op: 'effect', connector: 'private-connector', payload: 1 },
    ],
  });
  const post = (body: string) =>
    fetch(`${server.url}/v1/proposals`, {
      method: 'POST',
      body,
      headers: { traceparent: `00-${TRACE}-${'cd'.repeat(8)}-01` },
    });
  const { id } = committed(await (await post(envelope)).json());
  await post('private-value');
  await branch.patch('private-path/b', []);

  const scrape = async () => (await fetch(`${server.url}/metrics`)).text();
  await expect.poll(scrape, SOON).toContain('ck_effect_deliveries_total{connector="email",result="failed"}');
  const metrics = await scrape();
  for (const line of [
    'ck_outcomes_total{disposition="Commit",reason=""} 2',
    'ck_outcomes_total{disposition="Reject",reason="CandidateDerivation"} 1',
    'ck_errors_total{operation="submit",code="MalformedEnvelope"} 1',
    'ck_outbox_effects{state="pending"} 2',
    'ck_ready{check="log"} 1',
  ]) {
    expect(metrics).toContain(line);
  }
  const monitoring = ['alerts.yaml', 'grafana-dashboard.json']
    .map((file) => readFileSync(`deploy/monitoring/${file}`, 'utf8'))
    .join();
  const used = [...new Set(monitoring.match(/ck_\w+/g))];
  expect(used.filter((name) => !metrics.includes(name)).sort()).toEqual(KAFKA_ONLY);

  const { buckets } = await ck.session.read('activity', {});
  expect(
    ['Commit', 'Reject'].map((kind) => buckets.reduce((sum, bucket) => sum + bucket[kind as 'Commit'], 0)),
  ).toEqual([2, 1]);

  let published: string | undefined;
  for await (const { event } of branch.feed({ since: 0 })) {
    if (event.id !== `${id}.commit`) continue;
    published = event.traceparent;
    break;
  }
  expect(await server.kill('SIGTERM')).toBe(0);
  const spans = exported.flatMap((body) => JSON.parse(body).resourceSpans[0].scopeSpans[0].spans);
  const span = spans.find(({ attributes }) => JSON.stringify(attributes).includes(id));
  expect([span.name, span.parentSpanId, published]).toEqual([
    'ck.decide',
    'cd'.repeat(8),
    `00-${TRACE}-${span.spanId}-01`,
  ]);

  const logs = server
    .errors()
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(logs.map(({ msg }) => msg)).toEqual(expect.arrayContaining(['Started', 'Decided', 'Stopped']));
  const seeds = ['keys/admin', 'kernel-keys/receipt'].map(
    (name) => JSON.parse(readFileSync(`${data}/${name}.jwk`, 'utf8')).d,
  );
  for (const hidden of ['private-', SECRET, ...seeds])
    expect([metrics, server.errors(), ...exported].join()).not.toContain(hidden);
});
