import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { run } from '../../apps/cli/src/program.js';
import { afterEachFile } from './cleanup.js';
import { environment } from './processes.js';
import { scratch } from './scratch.js';

const MAIN = fileURLToPath(new URL('../../dist/bin/ck.js', import.meta.url));

export interface RunOptions {
  env?: Record<string, string>;
  input?: string | Uint8Array;
  /** In this process only: whether stderr poses as a terminal. */
  terminal?: boolean;
}

function result(code: number | null, stdout: string, stderr: string) {
  return {
    code,
    stdout,
    stderr,
    get json() {
      return JSON.parse(stdout);
    },
  };
}

const stops: (() => void)[] = [];
afterEachFile(() => stops.splice(0).forEach((stop) => stop()));

/** Starts the built CLI in an empty folder. */
export function start(args: string[], { env, input }: RunOptions = {}, nodeArgs: string[] = []) {
  const child = spawn(process.execPath, [...nodeArgs, MAIN, ...args], {
    cwd: scratch(),
    env: environment(env),
  });
  stops.push(() => child.kill('SIGKILL'));
  const text = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (chunk) => (text.stdout += chunk));
  child.stderr.setEncoding('utf8').on('data', (chunk) => (text.stderr += chunk));
  child.stdin.on('error', () => {}).end(input);
  const ended = once(child, 'close').then(([code]) => result(code, text.stdout, text.stderr));
  return { child, text, ended };
}

/** Runs the built CLI as a process of its own. */
export const spawnCk = (args: string[], options?: RunOptions) => start(args, options).ended;

/** Runs the same program in this process, which is much quicker. */
export async function runCk(args: string[], { env = {}, input = '', terminal }: RunOptions = {}) {
  const text = { stdout: '', stderr: '' };
  const code = await run(args, {
    stdin: () => Readable.from([Buffer.from(input)]),
    stdout: { write: (chunk) => (text.stdout += chunk) },
    stderr: { write: (chunk) => (text.stderr += chunk), isTTY: terminal },
    env,
    onStop: () => () => {},
  });
  return result(code, text.stdout, text.stderr);
}

/** Writes text or bytes as they are, and anything else as JSON. */
export function file(content: unknown) {
  const path = join(scratch(), 'input');
  const raw = typeof content === 'string' || content instanceof Uint8Array;
  writeFileSync(path, raw ? content : JSON.stringify(content));
  return path;
}

/** Commands on one data folder, embedded or through a server. */
export function user(data = scratch(), url?: string) {
  const env = { CK_DATA: data, ...(url && { CK_URL: url }) };
  const ck = (...args: string[]) => runCk(args, { env });
  /** The JSON document of a command that must succeed. */
  const ok = async (...args: string[]) => {
    const done = await ck(...args, '--json');
    expect(done.code, `ck ${args.join(' ')}: ${done.stdout}`).toBe(0);
    return done.json;
  };
  return { data, env, ck, ok };
}
