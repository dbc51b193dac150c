import type { Timer } from '../loop.js';
import { World } from '../world.js';

// The clocks, timers and chance that the SDK and the Kafka consumer take from Node.

let world = new World(0);

export function randomNonce(): string {
  return world.dice.nonce();
}

export async function setTimeout(
  ms: number,
  _?: undefined,
  options?: { signal: AbortSignal },
): Promise<void> {
  await world.loop.sleep(ms, options?.signal);
  options?.signal.throwIfAborted();
}

export function setImmediate(): Promise<void> {
  return world.loop.sleep(0);
}

function repeating(fire: () => void, ms: number): Timer {
  const timer = world.loop.after(ms, () => {
    timer.refresh();
    fire();
  });
  return timer;
}

/** Points the globals at `next`, and gives a function that puts them back. */
export function enter(next: World): () => void {
  world = next;
  const { loop, dice } = next;
  const cancel = (timer?: Timer): void => loop.cancel(timer);
  const replacements: [owner: object, name: string, value: unknown][] = [
    [Date, 'now', () => loop.now()],
    [performance, 'now', () => loop.elapsed],
    [Math, 'random', () => dice.fraction()],
    [globalThis, 'setTimeout', (fire: () => void, ms: number) => loop.after(ms, fire)],
    [globalThis, 'setInterval', repeating],
    [globalThis, 'clearTimeout', cancel],
    [globalThis, 'clearInterval', cancel],
  ];
  const originals = replacements.map(([owner, name]): unknown => Reflect.get(owner, name));
  for (const [owner, name, value] of replacements) Reflect.set(owner, name, value);
  return () => replacements.forEach(([owner, name], index) => Reflect.set(owner, name, originals[index]));
}
