import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { afterEachFile } from './cleanup.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const running = new Set<ReturnType<typeof spawn>>();
afterEachFile(() => running.forEach((child) => child.kill('SIGKILL')));

/** This process's, with `settings` in place of the developer's own `CK_*` variables. */
export function environment(settings: Record<string, string> = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('CK_'));
  return { ...Object.fromEntries(inherited), ...settings };
}

/** A real Node process on the built code. `lines` fills with its output as it comes. */
export function launch(args: string[], env: Record<string, string> = {}) {
  const child = spawn(process.execPath, args, { cwd: ROOT, env: environment(env) });
  running.add(child);
  const lines: string[] = [];
  let errors = '';
  const reader = createInterface({ input: child.stdout }).on('line', (line) => lines.push(line));
  child.stderr.on('data', (data) => (errors = (errors + data).slice(-20_000)));
  const ended = once(child, 'close').then(([code]) => {
    running.delete(child);
    return code as number | null;
  });
  return {
    child,
    lines,
    ended,
    errors: () => errors,
    /** The first line that matches, whether it has come or is yet to come. */
    async line(pattern: RegExp) {
      for (let done = false; ;) {
        const found = lines.map((line) => pattern.exec(line)).find(Boolean);
        if (found) return found;
        if (done) throw new Error(`The process ended before printing ${pattern}:\n${errors}`);
        done = await Promise.race([once(reader, 'line').then(() => false), ended.then(() => true)]);
      }
    },
    async kill(signal: NodeJS.Signals = 'SIGKILL') {
      child.kill(signal);
      return ended;
    },
  };
}

export const CK = 'dist/bin/ck.js';

/** `ck serve` on a free loopback port, unless `env` names one. */
export async function serve(data: string, env: Record<string, string> = {}, nodeFlags: string[] = []) {
  const server = launch([...nodeFlags, CK, 'serve', '--data', data], { CK_PORT: '0', ...env });
  const [url] = await server.line(/http:\/\/127\.0\.0\.1:\d+/);
  return { ...server, url };
}
