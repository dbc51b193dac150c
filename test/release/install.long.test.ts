import { execFile } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, it } from 'vitest';
import { describeNeeding } from '../support/needs.js';
import { launch } from '../support/processes.js';
import { scratch } from '../support/scratch.js';

const ROOT = resolve('.');
const INSTALL_MS = 600_000;
const versionOf = (name: string) =>
  JSON.parse(readFileSync(`node_modules/${name}/package.json`, 'utf8')).version;
const prebuilds = scratch();
// Under `npm test`, npm's own variables would point a nested npm back at the checkout.
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(CK_|npm_(package|lifecycle|config_local_prefix))/.test(name),
    ),
  ),
  npm_config_better_sqlite3_local_prebuilds: prebuilds,
};
const run = async (cwd: string, command: string, ...args: string[]) =>
  (await promisify(execFile)(command, args, { cwd, env, maxBuffer: 1 << 26 })).stdout;

// SQLite's addon takes minutes to compile where no binary can be fetched, so each install is offered the checkout's.
beforeAll(async () => {
  const name = `better-sqlite3-v${versionOf('better-sqlite3')}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
  await run(
    'node_modules/better-sqlite3',
    'tar',
    '-czf',
    join(prebuilds, name),
    'build/Release/better_sqlite3.node',
  );
});

function installedFrom(source: () => Promise<string>) {
  const app = join(scratch(), 'app');
  const ck = join(app, 'node_modules/.bin/ck');

  beforeAll(async () => {
    mkdirSync(app);
    writeFileSync(join(app, 'package.json'), '{"private": true, "type": "module"}');
    const peers = ['@langchain/core', '@langchain/langgraph-checkpoint', '@types/node'].map(
      (name) => `${name}@${versionOf(name)}`,
    );
    await run(app, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', await source(), ...peers);
  }, INSTALL_MS);

  it('runs the demo', async () => {
    const output = await run(app, ck, 'demo');
    for (const word of ['Commit', 'StaleHead', 'Quarantine', 'Defer']) expect(output).toContain(word);
  });

  it('serves the API and the console', async () => {
    const server = launch([ck, 'serve', '--data', join(app, 'served'), '--port', '0']);
    const [url] = await server.line(/http:\/\/127\.0\.0\.1:\d+/);
    const page = await (await fetch(url)).text();
    const script = await fetch(new URL(/<script[^>]* src="([^"]+)"/.exec(page)![1]!, url));
    expect([script.status, script.headers.get('content-type')]).toEqual([
      200,
      expect.stringContaining('javascript'),
    ]);
    expect(
      JSON.parse(
        await run(app, ck, 'branch', 'create', 'ada/main', '--url', url, '--data', 'served', '--json'),
      ).disposition,
    ).toBe('Commit');
    expect(await server.kill('SIGTERM')).toBe(0);
  });

  it('type-checks and runs a program that imports every entry point', async () => {
    copyFileSync('test/release/consumer.mts', join(app, 'consumer.mts'));
    const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
    await run(
      app,
      'node',
      tsc,
      '--strict',
      '--skipLibCheck',
      '--module',
      'nodenext',
      '--target',
      'es2023',
      '--types',
      'node',
      'consumer.mts',
    );
    expect(await run(app, 'node', 'consumer.mjs')).toBe('1 true\n');
  });

  it.each(['client', 'verify'])('loads no server code with the %s', async (entry) => {
    const hook = `import { writeSync } from 'node:fs';
      export async function load(url, context, next) { writeSync(1, url + '\\n'); return next(url, context); }`;
    const program = `import { register } from 'node:module';
      register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
      await import('continuity-kernel/${entry}');`;
    const loaded = await run(app, 'node', '--input-type=module', '-e', program);
    expect(loaded).toContain(`libs/${entry}/`);
    expect(loaded).not.toMatch(
      /apps\/server|libs\/(host|runtime|log|projections)\/|@nestjs|fastify|better-sqlite3|kafkajs/,
    );
  });
}

describe('installed from npm pack', () =>
  installedFrom(async () => {
    const folder = scratch();
    const [{ filename }] = JSON.parse(
      await run(ROOT, 'npm', 'pack', '--json', '--ignore-scripts', '--pack-destination', folder),
    );
    return join(folder, filename);
  }));

describeNeeding('installed from a git URL', existsSync('.git') ? undefined : 'a git checkout', () =>
  installedFrom(async () => `git+${pathToFileURL(ROOT).href}`),
);
