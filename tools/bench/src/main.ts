import { fork } from 'node:child_process';
import { once } from 'node:events';
import { cpus, totalmem } from 'node:os';
import { fileURLToPath } from 'node:url';
import { Argument, Command } from 'commander';
import type { Plan, Scenario } from './fixtures.js';
import type { Figure } from './measure.js';
import { rowOf, TABLE_HEAD } from './report.js';

const SCENARIOS: Record<string, () => Promise<Scenario>> = {
  kernel: async () => (await import('./scenarios/kernel.js')).kernel,
  saver: async () => (await import('./scenarios/saver.js')).saver,
  chat: async () => (await import('./scenarios/chat.js')).chat,
  mcp: async () => (await import('./scenarios/mcp.js')).mcp,
  wide: async () => (await import('./scenarios/scale.js')).wide,
  long: async () => (await import('./scenarios/scale.js')).long,
  http: async () => (await import('./scenarios/fronts.js')).http,
  kafka: async () => (await import('./scenarios/fronts.js')).kafka,
  rebuild: async () => (await import('./scenarios/scale.js')).rebuild,
  memory: async () => (await import('./scenarios/process.js')).memory,
  startup: async () => (await import('./scenarios/process.js')).startup,
};

const FULL: Plan = { rounds: 5, roundMs: 1000, branches: 64, size: (full) => full };
const QUICK: Plan = {
  rounds: 1,
  roundMs: 20,
  branches: 4,
  size: (full) => Math.min(50, Math.ceil(full / 100)),
};

/** Each scenario has a process of its own, so that none inherits another's heap. */
async function runApart(name: string, quick: boolean): Promise<Figure[]> {
  const child = fork(fileURLToPath(import.meta.url), [name, ...(quick ? ['--quick'] : [])], {
    stdio: ['ignore', 2, 2, 'ipc'],
  });
  let figures: Figure[] | undefined;
  child.on('message', (message) => (figures = message as Figure[]));
  await once(child, 'close');
  if (figures) return figures;
  throw new Error(`The scenario "${name}" failed; its error is above.`);
}

const program = new Command('npm run bench --')
  .description('Measure the kernel, its peers and the floor, taking turns.')
  .addArgument(new Argument('[scenario...]', 'the default is all').choices(Object.keys(SCENARIOS)))
  .option('--json', 'print one JSON document')
  .option('--quick', 'tiny sizes, only to show that it works')
  .parse();
const { json, quick = false } = program.opts<{ json?: boolean; quick?: boolean }>();
const names = program.args.length > 0 ? program.args : Object.keys(SCENARIOS);

if (process.send) {
  const scenario = await SCENARIOS[names[0] ?? '']?.();
  process.send(await scenario?.(quick ? QUICK : FULL), () => process.exit(0));
} else {
  const machine = {
    cpu: cpus()[0]?.model,
    cores: cpus().length,
    memoryGiB: Math.round(totalmem() / 2 ** 30),
    node: process.version,
  };
  const figures: Figure[] = [];
  if (!json)
    console.log(
      `${Object.values(machine).join(', ')}${quick ? '. A quick run: its figures mean nothing.' : ''}\n\n${TABLE_HEAD}`,
    );
  for (const name of names) {
    const found = await runApart(name, quick);
    figures.push(...found);
    if (!json) for (const each of found) console.log(rowOf(each));
  }
  if (json) console.log(JSON.stringify({ machine, quick, figures }, null, 2));
}
