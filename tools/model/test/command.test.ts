import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';

describe('the command', () => {
  const main = fileURLToPath(new URL('../../../dist/tools/model/src/main.js', import.meta.url));
  const run = (...args: string[]) => spawnSync(process.execPath, [main, ...args], { encoding: 'utf8' });

  it('prints one JSON document', () => {
    const { status, stdout } = run('--depth', '1', '--json');
    const { states, transitions, violations } = JSON.parse(stdout);
    expect([status, violations]).toEqual([0, []]);
    expect(Math.min(states, transitions)).toBeGreaterThan(13);
  });

  it('fails when a mutant survives, and prints the traces of the others', () => {
    const { status, stdout } = run('--mutants', '--depth', '1');
    expect(status).toBe(1);
    expect(stdout).toContain('no HandoffRevision: SURVIVED');
    expect(stdout).toMatch(
      /no ExpectedHead: caught\n.*\n {2}From an active branch:\n {4}1\. submit old-head/,
    );
  });

  it('refuses a depth that is no number', () => {
    const { status, stderr } = run('--depth', 'deep');
    expect([status, stderr]).toEqual([2, expect.stringContaining('Usage:')]);
  });
});
