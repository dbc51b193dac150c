import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { range } from '../../../test/support/lists.js';
import { openLog, readStream } from '../src/index.js';
import { newStream, texts } from './events.js';

const SCRIPT = fileURLToPath(new URL('writer-process.mjs', import.meta.url));

/** Another process that appends `count` events once it is started. */
export async function spawnWriter(url: string, stream: string, name: string, count: number) {
  const child = spawn(process.execPath, [SCRIPT, url, stream, name, String(count)], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const exit = once(child, 'close').then(([code]) => code);
  const lines = createInterface({ input: child.stdout });
  const ready = await Promise.race([once(lines, 'line').then(() => true), exit.then(() => false)]);
  if (!ready) throw new Error('The writer process did not start. It imports dist, so run `npm run build`.');
  const acknowledged: string[] = [];
  lines.on('line', (line) => acknowledged.push(line));
  return { child, acknowledged, exit, start: () => void child.stdin.end() };
}

/** The stream as a new connection sees it, in the form in which writers print acknowledgements. */
export async function storedLines(url: string, stream: string) {
  const log = await openLog(url);
  const lines: string[] = [];
  for await (const event of readStream(log, stream, 0)) lines.push(`${event.revision} ${texts([event])[0]}`);
  await log.close();
  return lines;
}

/** Four processes open the log at the same moment, fight over one stream, and must then end by themselves. */
export async function expectProcessesToShare(url: string) {
  const stream = newStream();
  const writers = await Promise.all(range(4).map((index) => spawnWriter(url, stream, `w${index}`, 25)));
  for (const writer of writers) writer.start();
  expect(await Promise.all(writers.map(({ exit }) => exit))).toEqual([0, 0, 0, 0]);
  const stored = await storedLines(url, stream);
  expect(stored).toHaveLength(100);
  expect(writers.flatMap(({ acknowledged }) => acknowledged).sort()).toEqual(stored.sort());
}
