const START = Date.UTC(2030, 0, 1);

export class Timer {
  at = 0;

  constructor(
    private readonly loop: Loop,
    private readonly ms: number,
    readonly fire: () => void,
  ) {}

  refresh(): void {
    this.loop.schedule(this, this.ms);
  }
}

/** Node runs a tick only once no promise can move, so this waits for all that the last step set off. */
const quiet = (): Promise<void> => new Promise((resolve) => process.nextTick(resolve));

/** The one scheduler of a run. Time is virtual, and moves only from one timer to the next. */
export class Loop {
  elapsed = 0;
  steps = 0;
  /** The next to fire is last. */
  private readonly timers: Timer[] = [];

  now(): number {
    return START + Math.floor(this.elapsed);
  }

  after(ms: number, fire: () => void): Timer {
    const timer = new Timer(this, ms, fire);
    timer.refresh();
    return timer;
  }

  schedule(timer: Timer, ms: number): void {
    this.cancel(timer);
    timer.at = this.elapsed + Math.max(0, ms);
    this.timers.splice(this.timers.findLastIndex(({ at }) => at > timer.at) + 1, 0, timer);
  }

  cancel(timer: Timer | undefined): void {
    const index = timer ? this.timers.indexOf(timer) : -1;
    if (index !== -1) this.timers.splice(index, 1);
  }

  /** Ends early, and without an error, on abort. */
  sleep(ms: number, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      if (signal?.aborted) return resolve();
      const wake = (): void => {
        this.cancel(timer);
        signal?.removeEventListener('abort', wake);
        resolve();
      };
      const timer = this.after(ms, wake);
      signal?.addEventListener('abort', wake);
    });
  }

  /** Fires timers until `work` settles. Whatever is still scheduled then never runs. */
  async run<T>(work: Promise<T>, mostSteps: number): Promise<T> {
    let settled = false;
    const end = (): boolean => (settled = true);
    work.then(end, end);
    for (await quiet(); !settled; await quiet()) {
      const timer = this.timers.pop();
      if (!timer) throw new Error('The run is stuck: work is left, and nothing is scheduled.');
      if (++this.steps > mostSteps) throw new Error(`The run has not ended after ${mostSteps} steps.`);
      this.elapsed = timer.at;
      timer.fire();
    }
    return work;
  }
}
