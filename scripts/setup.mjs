// Installs and builds only what is missing or out of date, so `npm start` and `npm test` need no other step.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const at = (...parts) => join(root, ...parts);
const BUNDLED = ['cli', 'console'];
const viteConfig = (app) => at('apps', app, 'vite.config.ts');
const modified = (path) => (existsSync(path) ? statSync(path).mtimeMs : 0);

function run(what, command, args, options = {}) {
  console.error(`${what}…`);
  // Progress goes to stderr so that `--json` output stays one document.
  const { status } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], ...options });
  if (status !== 0) {
    console.error(`${what} failed. Mend the error above, then run the command again.`);
    process.exit(status ?? 1);
  }
}

function newestSource() {
  const files = ['apps', 'libs', 'tools'].flatMap((folder) =>
    readdirSync(at(folder), { recursive: true })
      .filter((file) => /[\\/]src[\\/]/.test(file))
      .map((file) => at(folder, file)),
  );
  return Math.max(
    ...[...files, ...BUNDLED.map(viteConfig), at('tsconfig.json'), at('package-lock.json')].map(modified),
  );
}

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Node ${process.versions.node} is too old. Install Node 20.19 or later.`);
  process.exit(1);
}

const installed = modified(at('node_modules', '.package-lock.json'));
if (!process.argv.includes('--build-only') && installed < modified(at('package-lock.json')) - 5000) {
  run('Installing dependencies', 'npm', ['ci', '--include=dev', '--no-audit', '--no-fund'], {
    shell: process.platform === 'win32',
  });
}

const stamp = at('dist', '.built');
if (modified(stamp) < newestSource()) {
  const started = new Date();
  // Checking types is `npm run typecheck`'s job, and would only add to the wait.
  run('Building', process.execPath, [at('node_modules', 'typescript', 'bin', 'tsc'), '--noCheck']);
  const vite = at('node_modules', 'vite', 'bin', 'vite.js');
  for (const app of BUNDLED)
    run(`Bundling the ${app}`, process.execPath, [vite, 'build', '--config', viteConfig(app)]);
  chmodSync(at('dist', 'bin', 'ck.js'), 0o755);
  writeFileSync(stamp, '');
  utimesSync(stamp, started, started);
}
