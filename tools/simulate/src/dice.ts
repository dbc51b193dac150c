/** A seeded source of chance: a counter through an integer mixer. */
export class Dice {
  private state: number;

  constructor(seed: number) {
    // Mixed once, or the next seed would give the same numbers one step later.
    this.state = seed;
    this.state = this.word();
  }

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    return this.word() / 2 ** 32;
  }

  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  between(least: number, most: number): number {
    return least + this.fraction() * (most - least);
  }

  /** Both bounds are included. */
  whole(least: number, most: number): number {
    return Math.floor(this.between(least, most + 1));
  }

  pick<T>(items: readonly T[]): T {
    if (items.length === 0) throw new RangeError('There is nothing to pick from.');
    return items[this.whole(0, items.length - 1)] as T;
  }

  nonce(): string {
    return Array.from({ length: 4 }, () => this.word().toString(16).padStart(8, '0')).join('');
  }

  private word(): number {
    let word = (this.state = (this.state + 0x9e3779b9) | 0);
    word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
    word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
    return (word ^ (word >>> 16)) >>> 0;
  }
}
