/** An amount that keys hold parts of for a while. No key may take more than `each`, so one cannot shut the rest out. */
export class Shares {
  private readonly held = new Map<string, number>();
  private used = 0;

  constructor(
    private readonly total: number,
    private readonly each: number,
  ) {}

  /** Gives the way to hand it back, or nothing if there is no room. The last part may overrun, so any size fits. */
  take(key: string, amount: number): (() => void) | undefined {
    if (this.used >= this.total || (this.held.get(key) ?? 0) >= this.each) return undefined;
    this.change(key, amount);
    return () => this.change(key, -amount);
  }

  private change(key: string, amount: number): void {
    const held = (this.held.get(key) ?? 0) + amount;
    if (held === 0) this.held.delete(key);
    else this.held.set(key, held);
    this.used += amount;
  }
}
