import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { clientOn, Host } from '#host';
import { committed, eventually, failure } from './support/assertions.js';
import { initialisedFolder } from './support/folder.js';
import { describeNeeding } from './support/needs.js';
import { scratch } from './support/scratch.js';
import { makeCertificate, missingOpenssl, type Certificate } from './support/services/certificate.js';
import { missingPostgres, sql, startPostgres, type Postgres } from './support/services/postgres.js';

describeNeeding('PostgreSQL over TLS', missingPostgres() ?? missingOpenssl(), () => {
  let server: Postgres;
  let own: Certificate;

  function verified(url: string, { certFile }: Certificate, hostname = 'localhost') {
    const search = String(new URLSearchParams({ sslmode: 'verify-full', sslrootcert: certFile }));
    return Object.assign(new URL(url), { hostname, search }).href;
  }

  /** The server writes the file itself, so that it owns it wherever it runs. */
  function install(name: string, file: string) {
    const text = readFileSync(file).toString('hex');
    const lines = `SELECT unnest(string_to_array(convert_from('\\x${text}', 'UTF8'), E'\\n'))`;
    return sql(server.url, `COPY (${lines}) TO PROGRAM 'umask 077; cat > ${name}'`);
  }

  beforeAll(async () => {
    [server, own] = await Promise.all([startPostgres(), makeCertificate(scratch())]);
    await install('server.crt', own.certFile);
    await install('server.key', own.keyFile);
    await sql(server.url, 'ALTER SYSTEM SET ssl = on');
    await sql(server.url, 'SELECT pg_reload_conf()');
    await eventually(() => sql(verified(server.url, own), 'SELECT 1'));
  });
  afterAll(() => server?.stop());

  async function writeAndSearch(stores: { log?: string; readModels?: string }) {
    const host = await Host.open({ data: initialisedFolder().path, ...stores });
    onTestFinished(() => host.close());
    const branch = await clientOn(host).ensureBranch('ada/main');
    committed(await branch.put('m/a', 'needle'));
    return branch.search('needle');
  }

  it('carries the log and the read models', async () => {
    const url = verified(await server.createDatabase(), own);
    expect(await writeAndSearch({ log: url, readModels: url })).toMatchObject([{ path: 'm/a' }]);
    const connections = await sql(
      server.url,
      "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name ^@ 'continuity'",
    );
    expect(connections).toEqual([{ ssl: true }]);
  });

  it.each(['log', 'readModels'])(
    'is refused for good as %s, with another authority or host name',
    async (store) => {
      const url = await server.createDatabase();
      for (const wrong of [
        verified(url, await makeCertificate(scratch())),
        verified(url, own, '127.0.0.1'),
      ]) {
        expect(await failure(writeAndSearch({ [store]: wrong }))).toMatchObject({
          retryable: false,
          message: expect.stringContaining('TLS settings'),
        });
      }
    },
  );
});
