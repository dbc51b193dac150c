import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { expect } from 'vitest';
import { CK } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { freePort } from '../../support/services/ports.js';
import { untilReady } from '../../support/services/server.js';
import { NOT_RUN } from './not-run.js';
import { BLOCKS, isProgram, type Block } from './pages.js';

const SERVE = /^(\w+=\S+ )*ck serve\b.*\n$/;
const PROPOSAL_ID = /\b\d+-[0-9a-f]{40}\.p\d+/g;
const STEP_LIMIT_MS = 90_000;

/** An empty project that has the package installed. */
export function project() {
  const cwd = scratch();
  mkdirSync(join(cwd, 'node_modules/.bin'), { recursive: true });
  symlinkSync(resolve('.'), join(cwd, 'node_modules/continuity-kernel'));
  symlinkSync(resolve(CK), join(cwd, 'node_modules/.bin/ck'));
  for (const scope of ['@langchain', '@types'])
    symlinkSync(resolve('node_modules', scope), join(cwd, 'node_modules', scope));
  return cwd;
}

const isMcpConfig = ({ language, code }: Block) => language === 'json' && code.includes('"mcpServers"');

/** Whether `follow` does something with the block. */
export const isStep = (block: Block) =>
  !NOT_RUN.has(block) &&
  (block.language === 'sh' || isProgram(block) || block.file !== undefined || isMcpConfig(block));

/** Someone at a terminal in a new project. */
class Reader {
  output = '';
  readonly stops: (() => Promise<unknown>)[] = [];
  private readonly options;

  constructor(
    private readonly cwd: string,
    private readonly port: number,
  ) {
    const env = { PATH: `${cwd}/node_modules/.bin:${process.env.PATH}`, CK_PORT: String(port) };
    this.options = { cwd, env };
  }

  async take(block: Block, code: string) {
    if (block.file) writeFileSync(join(this.cwd, block.file), code);
    else if (isMcpConfig(block)) await this.startMcp(code);
    else if (isProgram(block)) await this.runProgram(code);
    else if (SERVE.test(code)) await this.serve(code);
    else await this.type(code);
  }

  private async run(program: string, ...args: string[]) {
    const { stdout } = await promisify(execFile)(program, args, { ...this.options, timeout: STEP_LIMIT_MS });
    this.output += stdout;
    return stdout;
  }

  /** Each command must succeed, or end as its comment says. `ID` is the id that was printed last. */
  private type(code: string) {
    const script = code
      .replaceAll('npx ck', 'ck')
      .replace(/\bID\b/g, this.output.match(PROPOSAL_ID)?.at(-1) ?? 'ID')
      .replace(/^(.*?) +# exits with (\d)$/gm, 'code=0; $1 || code=$$?; test $$code = $2');
    return this.run('bash', '--norc', '-euo', 'pipefail', '-c', script);
  }

  /** It must print what the comment after each `console.log` says. */
  private async runProgram(code: string) {
    writeFileSync(join(this.cwd, 'example.mjs'), code);
    const promised = [...code.matchAll(/console\.log\(.*\); \/\/ (.*\n)/g)].map(([, line]) => line);
    expect(await this.run('node', 'example.mjs')).toBe(promised.join(''));
  }

  /** As in another terminal, it runs until the page ends. */
  private async serve(code: string) {
    const child = spawn('bash', ['-c', `exec env ${code}`], {
      ...this.options,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    let errors = '';
    child.stderr.on('data', (data) => (errors += data));
    const ended = once(child, 'close');
    const stop = async () => void (child.kill('SIGKILL'), await ended);
    this.stops.push(stop);
    const lastWords = () => (child.exitCode === null ? undefined : errors);
    await untilReady('ck serve', { stop, lastWords }, async () =>
      expect((await fetch(`http://127.0.0.1:${this.port}/health/ready`)).status).toBe(200),
    );
  }

  private async startMcp(config: string) {
    const client = new Client({ name: 'reader', version: '1.0.0' });
    this.stops.push(() => client.close());
    const { command, args } = JSON.parse(config).mcpServers.memory;
    await client.connect(new StdioClientTransport({ command, args, ...this.options, stderr: 'ignore' }));
    const { structuredContent } = await client.callTool({ name: 'read_graph', arguments: {} });
    expect(structuredContent).toEqual({ entities: [], relations: [] });
  }
}

/** Takes a page's steps in order, and gives all that they print. `places` maps its addresses to the test's own. */
export async function follow(page: string, places: Record<string, string> = {}) {
  const [cwd, port] = [project(), await freePort()];
  const own = Object.entries({ '127.0.0.1:7420': `127.0.0.1:${port}`, '/home/ada': cwd, ...places });
  const reader = new Reader(cwd, port);
  try {
    for (const block of BLOCKS.filter((each) => each.page === page && isStep(each))) {
      const code = own.reduce((text, [written, used]) => text.replaceAll(written, used), block.code);
      await reader.take(block, code).catch((cause: unknown) => {
        throw new Error(`The example at ${block.place} fails.`, { cause });
      });
    }
    return reader.output;
  } finally {
    await Promise.all(reader.stops.map((stop) => stop()));
  }
}
