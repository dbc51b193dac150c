import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { Branch, Client } from '#client';
import { DataFolder } from '#keys';
import { randomNonce, type Outcome } from '#protocol';
import type { Figure } from './measure.js';

export const ROOT = fileURLToPath(new URL('../../../..', import.meta.url));
export const CK = join(ROOT, 'dist/bin/ck.js');
const RECORDS_PER_PROPOSAL = 1000;

export interface Plan {
  readonly rounds: number;
  readonly roundMs: number;
  /** How many are written at once. */
  readonly branches: number;
  /** A size of the full run, or much less in a quick one. */
  size(full: number): number;
}
export type Scenario = (plan: Plan) => Promise<Figure[]>;

export function scratch(): string {
  const folder = mkdtempSync(join(tmpdir(), 'ck-bench-'));
  process.setMaxListeners(0).once('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function initialised(): string {
  const folder = new DataFolder(scratch());
  folder.initialise();
  return folder.path;
}

export function bytesIn(folder: string, prefix = ''): number {
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((file) =>
    file.startsWith(prefix),
  );
  return files
    .map((file) => statSync(join(folder, file)))
    .reduce((sum, stats) => sum + (stats.isFile() ? stats.size : 0), 0);
}

/** 300 bytes as JSON, and different each time. */
export function record(): { text: string } {
  return { text: randomNonce().padEnd(289, ' the agent remembers') };
}

export function mustCommit(outcome: Outcome): Outcome {
  if (outcome.disposition === 'Commit') return outcome;
  throw new Error(`A benchmark write ended in ${outcome.reason}: ${outcome.detail}`);
}

export async function filledBranch(ck: Client, name: string, records: number): Promise<Branch> {
  const puts = (from: number): { op: 'put'; path: string; value: unknown }[] =>
    Array.from({ length: Math.min(RECORDS_PER_PROPOSAL, records - from) }, (_, n) => ({
      op: 'put',
      path: `memory/${from + n}`,
      value: record(),
    }));
  mustCommit(await ck.createBranch(name, { operations: puts(0) }));
  const branch = ck.branch(name);
  for (let from = RECORDS_PER_PROPOSAL; from < records; from += RECORDS_PER_PROPOSAL)
    mustCommit(await branch.propose({ operations: puts(from) }));
  return branch;
}

/** The standard commit: one 300-byte record, with every signature, check and fsync. */
export function committer(branch: Branch, records: number): () => Promise<unknown> {
  let turn = 0;
  return async () => mustCommit(await branch.put(`memory/${(turn++ * 7919) % records}`, record()));
}

export async function concurrentCommitters(ck: Client, plan: Plan): Promise<(() => Promise<unknown>)[]> {
  const branches = await Promise.all(
    Array.from({ length: plan.branches }, (_, n) => filledBranch(ck, `bench/${n}`, 10)),
  );
  return branches.map((branch) => committer(branch, 10));
}

/** `ck serve` in a process of its own, once it is ready. */
export async function serve(
  data: string,
  env: Record<string, string>,
): Promise<{ url: string; stop(): Promise<void> }> {
  const options = { env: { ...process.env, CK_PORT: '0', CK_LOG_LEVEL: 'error', ...env } };
  const child = spawn(process.execPath, [CK, 'serve', '--json', '--data', data], {
    ...options,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  process.once('exit', () => child.kill('SIGKILL'));
  const [line] = (await once(createInterface({ input: child.stdout }), 'line')) as [string];
  const { url } = JSON.parse(line) as { url: string };
  while (!(await fetch(`${url}/health/ready`)).ok) await new Promise((resolve) => setTimeout(resolve, 100));
  return { url, stop: async () => void (child.kill() && (await once(child, 'exit'))) };
}
