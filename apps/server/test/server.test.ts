import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { witnessSigner } from '#client';
import { loadSettings } from '#host';
import { DataFolder, trustKey } from '#keys';
import { LIMITS } from '#protocol';
import { verdict } from '../../../test/support/assertions.js';
import { Deployment } from '../../../test/support/deployment.js';
import { times } from '../../../test/support/lists.js';
import { listening } from '../../../test/support/loopback.js';
import { scratch } from '../../../test/support/scratch.js';
import { problem } from './problem.js';

describe('a server', () => {
  async function own(settings: Record<string, unknown>) {
    const deployment = await new Deployment().start({ front: 'http', settings });
    onTestFinished(() => deployment.stop());
    return deployment;
  }

  it('asks an HTTP evaluator, bounds its answer, and finishes that proposal before it shuts down', async () => {
    let answer: (request: never) => Promise<unknown> = async () => 'x'.repeat(LIMITS.witnessBytes);
    const url = await listening(async (request, response) => {
      const body = JSON.parse(Buffer.concat(await request.toArray()).toString());
      response.end(JSON.stringify(await answer(body as never)));
    });
    const deployment = await own({ evaluators: { remote: { url } } });
    trustKey(deployment.folder, {
      role: 'evaluator',
      provider: 'remote',
      key: deployment.folder.createKey('remote'),
    });
    deployment.host.custody(true);
    const { branch } = await deployment.branch();
    const put = () => branch.put('m/a', 1, { requirements: [{ type: 'evaluator', provider: 'remote' }] });
    expect(await put()).toMatchObject({ disposition: 'Defer', detail: expect.stringContaining('BadAnswer') });

    let stopping: Promise<void> | undefined;
    answer = async (request) => {
      stopping = deployment.stop();
      await expect
        .poll(() =>
          fetch(`${deployment.url}/health/live`).then(
            ({ ok }) => ok,
            () => false,
          ),
        )
        .toBe(false);
      return witnessSigner({ data: deployment.folder.path, as: 'remote' })(request, 'fine');
    };
    expect(verdict(await put())).toBe('Commit WellFormedness null');
    await stopping;
  });

  it('limits the rate of one address, and says when to return', async () => {
    const { url } = await own({ limits: { requestsPerSecond: 1 } });
    const answers = await Promise.all(Array.from({ length: 10 }, () => fetch(`${url}/v1/trust`)));
    const refused = answers.find(({ ok }) => !ok)!;
    expect([refused.headers.get('retry-after'), await problem(Promise.resolve(refused))]).toEqual([
      '1',
      '429 RateLimited',
    ]);
  });

  it('counts the refusals of an address, and answers its probes all the same', async () => {
    const { url } = await own({ trustProxy: true, limits: { requestsPerSecond: 1 } });
    const burst = (path: string) =>
      Promise.all(
        times(10, async () => (await fetch(url + path, { headers: { 'x-forwarded-for': 'busy' } })).ok),
      );
    const refusals = (await burst('/v1/trust')).filter((ok) => !ok).length;
    for (const path of ['/health/live', '/health/ready']) expect(await burst(path)).not.toContain(false);
    expect(await (await fetch(`${url}/metrics`)).text()).toContain(
      `ck_errors_total{operation="http",code="RateLimited"} ${refusals}\n`,
    );
  });

  it('serves its metrics while the read models hang, and a relay is then not ready', async () => {
    const connectors = {
      email: { type: 'webhook', url: await listening(() => {}), secret: `whsec_${'A'.repeat(32)}` },
    };
    const servers = [await own({ roles: ['projector'] }), await own({ roles: ['relay'], connectors })];
    for (const { host } of servers) vi.spyOn(host, 'readModels').mockReturnValue(new Promise(() => {}));
    const scrapes = await Promise.all(servers.map(async ({ url }) => (await fetch(`${url}/metrics`)).text()));
    for (const text of scrapes) expect(text).toContain('ck_ready{check="readModels"} 0');
    expect(scrapes[0]).not.toMatch(/^ck_outbox_effects/m);
  });

  it('is ready only while its log answers', async () => {
    const { url, host } = await own({ roles: ['gateway'] });
    expect((await fetch(`${url}/health/ready`)).status).toBe(200);
    await host.log.close();
    expect([(await fetch(`${url}/health/ready`)).status, (await fetch(`${url}/health/live`)).status]).toEqual(
      [503, 200],
    );
  });

  it('does not start an activator alone without Kafka', async () => {
    await expect(own({ roles: ['activator'] })).rejects.toThrow(/Set CK_KAFKA_BROKERS/);
  });

  it.each([
    [{ CK_PORT: 'eighty' }, /CK_PORT.*port/],
    [{ CK_LOG: 'mysql://user:secret@db' }, /^CK_LOG(?!.*secret).*sqlite:/],
    [{ CK_ROLES: 'gateway,writer' }, /CK_ROLES.*activator/],
    [{ CK_CONNECTORS: '{"email": ' }, /CK_CONNECTORS/],
    [{ CK_CONFIG: 'absent.json' }, /absent\.json/],
  ])('names the bad setting in %j', (env, message) => {
    expect(() => loadSettings(new DataFolder(scratch()), {}, env)).toThrow(message);
  });
});
