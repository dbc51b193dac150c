import type { CallName, Did, Receipt, RouteInput, RouteOutput, Signer, StreamName, Trust } from '#protocol';
import type { SeenStore } from './heads.js';

/** How a client reaches a kernel. It throws only `KernelError`s. */
export interface Transport {
  call<N extends CallName>(name: N, input: RouteInput<N>): Promise<RouteOutput<N>>;
  stream<N extends StreamName>(
    name: N,
    input: RouteInput<N>,
    signal?: AbortSignal,
  ): AsyncIterable<RouteOutput<N>>;
  close(): Promise<void>;
  /** The kernel runs in this process and checks each commit's parent itself, so no proof is asked of it. */
  readonly inProcess?: boolean;
  /** True once for a receipt that this very process has just built and signed. One read from the log never is. */
  justSigned?(receipt: Receipt): boolean;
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
  /** The heads that this key saw in earlier runs. */
  readonly seen?: SeenStore;
}
