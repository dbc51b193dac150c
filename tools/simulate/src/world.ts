import { Dice } from './dice.js';
import { Loop } from './loop.js';

/** Faults that strike single messages. Each run gives each its own rate, and often none. */
export const MISHAPS = [
  'slow message',
  'stale read',
  'failed call',
  'lost acknowledgement',
  'late append',
  'duplicate',
] as const;
export type Mishap = (typeof MISHAPS)[number];

/** Time, chance and faults: all that the parts of one run share. */
export class World {
  readonly loop = new Loop();
  readonly dice: Dice;
  /** How often each fault, outcome and notable path came up. */
  readonly counts = new Map<string, number>();
  stormy = true;
  private readonly rates: Map<Mishap, number>;

  constructor(seed: number) {
    this.dice = new Dice(seed);
    this.rates = new Map(MISHAPS.map((mishap) => [mishap, this.dice.pick([0, 0.02, 0.05, 0.15])]));
  }

  count(what: string): void {
    this.counts.set(what, (this.counts.get(what) ?? 0) + 1);
  }

  strikes(mishap: Mishap): boolean {
    const struck = this.stormy && this.dice.chance(this.rates.get(mishap) ?? 0);
    if (struck) this.count(`fault: ${mishap}`);
    return struck;
  }

  /** One message's journey. Each takes its own time, so messages overtake each other. */
  travel(): Promise<void> {
    return this.loop.sleep(this.dice.between(0.01, this.strikes('slow message') ? 8 : 0.3));
  }
}
