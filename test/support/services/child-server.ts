import { type ChildProcess, execFile, spawn, type SpawnOptions } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Server } from './server.js';

const KEPT_OUTPUT = 4000;
const STOP_LIMIT_MS = 30_000;

export const pathFolders = () => (process.env.PATH ?? '').split(delimiter).filter(Boolean);
export const onPath = (program: string) => pathFolders().some((folder) => existsSync(join(folder, program)));

/** Runs a program to its end. A failure quotes what it printed. */
export function run(
  program: string,
  args: string[],
  options: Pick<SpawnOptions, 'cwd' | 'uid' | 'gid'> = {},
) {
  return new Promise<void>((resolve, reject) => {
    execFile(program, args, options, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout.slice(-KEPT_OUTPUT)}`)) : resolve(),
    );
  });
}

interface ChildServerOptions extends Pick<SpawnOptions, 'uid' | 'gid'> {
  /** Its working folder, which is removed when it stops. */
  folder: string;
  restartSignal: NodeJS.Signals;
  stopSignal: NodeJS.Signals;
}

export function startChildServer(program: string, args: string[], options: ChildServerOptions): Server {
  const { folder, restartSignal, stopSignal, uid, gid } = options;
  let child: ChildProcess;
  let ended: Promise<void>;
  let lastWords: string | undefined;

  function launch() {
    let output = '';
    const keep = (text: unknown) => (output = (output + String(text)).slice(-KEPT_OUTPUT));
    lastWords = undefined;
    child = spawn(program, args, { cwd: folder, uid, gid, stdio: ['ignore', 'pipe', 'pipe'] });
    child.stdout?.on('data', keep);
    child.stderr?.on('data', keep);
    child.on('error', keep);
    ended = new Promise((resolve) => {
      child.on('close', () => {
        lastWords = output;
        resolve();
      });
    });
  }

  async function end(signal: NodeJS.Signals) {
    child.kill(signal);
    const timer = setTimeout(() => child.kill('SIGKILL'), STOP_LIMIT_MS);
    await ended;
    clearTimeout(timer);
  }

  // A test that fails before it stops its server must not leave it running.
  const onExit = () => void child.kill(stopSignal);
  process.once('exit', onExit);
  launch();

  return {
    lastWords: () => lastWords,
    restart: () => end(restartSignal).then(launch),
    async stop() {
      await end(stopSignal);
      process.off('exit', onExit);
      rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}
