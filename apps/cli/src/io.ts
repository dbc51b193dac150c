export interface Sink {
  write(text: string): unknown;
  readonly isTTY?: boolean;
  readonly columns?: number;
}

/** All that the program takes from its process. */
export interface Io {
  stdin(): AsyncIterable<Uint8Array> & { readonly isTTY?: boolean };
  readonly stdout: Sink;
  readonly stderr: Sink;
  readonly env: NodeJS.ProcessEnv;
  /** Catches SIGINT and SIGTERM until the function that it returns is called. */
  onStop(listener: () => void): () => void;
}

/** Catches signals for all of `work`, so that one during start-up also lets it close what it has opened. */
export async function withStopSignal(io: Io, work: (stopped: Promise<void>) => Promise<void>): Promise<void> {
  let forget = (): void => undefined;
  try {
    await work(new Promise((resolve) => (forget = io.onStop(resolve))));
  } finally {
    forget();
  }
}
