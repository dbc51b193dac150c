import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { explainReason } from '#protocol';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import type { Scene } from '../demo.js';
import { withStopSignal } from '../io.js';
import { shortHead } from '../outcomes.js';
import { indent } from '../text.js';

function sceneLines(number: number, { title, story, outcome, afterwards }: Scene): string[] {
  const result =
    outcome.disposition === 'Commit'
      ? `Commit at ${shortHead(outcome.head)}`
      : `${outcome.disposition} (${outcome.reason}): ${explainReason(outcome.reason).meaning}`;
  return ['', `${number}. ${title}`, ...indent([story, `=> ${result}`, afterwards])];
}

async function demo(cli: Cli): Promise<void> {
  const { playScenes } = await import('../demo.js');
  const data = await mkdtemp(join(tmpdir(), 'ck-demo-'));
  try {
    cli.out.lines(['Two agents, a planner and a scraper, share the branch ada/main on a scratch store.']);
    const scenes: Scene[] = [];
    for await (const scene of playScenes(data)) cli.out.lines(sceneLines(scenes.push(scene), scene));
    cli.out.result({ scenes }, () => [
      '',
      'Each outcome came with a signed receipt; `ck demo --json` prints them.',
      'To start a store of your own: ck init && ck branch create ada/main',
    ]);
  } finally {
    await rm(data, { recursive: true, force: true });
  }
}

export const demoCommand: CommandGroup = (program, cli) => {
  command(program, 'demo', 'Watch the kernel decide six proposals. It uses a scratch store, never yours.', [
    'ck demo',
    'ck demo --json',
  ]).action(() =>
    // A signal is waited out: the demo ends in a moment anyway, and then removes its store.
    withStopSignal(cli.io, () => demo(cli)),
  );
};
