import type { CallName, Did, RouteInput, RouteOutput, Signer, StreamName, Trust } from '#protocol';

/** How a client reaches a kernel. It throws only `KernelError`s. */
export interface Transport {
  call<N extends CallName>(name: N, input: RouteInput<N>): Promise<RouteOutput<N>>;
  stream<N extends StreamName>(
    name: N,
    input: RouteInput<N>,
    signal?: AbortSignal,
  ): AsyncIterable<RouteOutput<N>>;
  close(): Promise<void>;
}

/** Who a client is, and whom it believes. */
export interface Identity {
  readonly signer: Signer;
  readonly trust: Trust;
  /** The `did:key` for a key's name. A `did:key` stands for itself. */
  principal(name: string): Did;
  /** The pinned `trust.json` as it is now. */
  reloadTrust?(): Trust;
  /** Keeps a newer `trust.json` that an admin has endorsed. */
  pin?(trust: Trust): void;
}
