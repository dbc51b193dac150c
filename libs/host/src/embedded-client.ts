import { setTimeout as sleep } from 'node:timers/promises';
import { Client, type Identity, type Transport } from '#client';
import type { EffectHandler } from '#projections';
import { checkOptions, KernelError, labelSchema, messageOf, parseOrThrow } from '#protocol';
import { z } from 'zod';
import type { Host } from './host.js';

const REOPEN_MS = 5000;
const timeoutSchema = z
  .int()
  .min(1)
  .max(30 * 60_000)
  .optional();

/** A client whose kernel runs in this process, so that it can also receive effects. */
export class EmbeddedClient extends Client {
  readonly #host: Host;
  readonly #receivers = new Map<string, AbortController>();
  readonly #running = new Set<Promise<void>>();
  #closed = false;

  /** @internal */
  constructor(identity: Identity, transport: Transport, host: Host) {
    super(identity, transport);
    this.#host = host;
  }

  /**
   * Calls `handler` at least once for each effect of this connector, on any branch, also for those that are
   * waiting already. If it throws or takes longer than `timeoutMs` (15 seconds), the effect is tried again later.
   * It keeps the process alive until `close`, or until the returned function is called.
   */
  onEffect(connector: string, handler: EffectHandler, options: { timeoutMs?: number } = {}): () => void {
    checkOptions('onEffect', options, ['timeoutMs']);
    const { timeoutMs } = options;
    parseOrThrow(labelSchema, connector, "The connector's name");
    parseOrThrow(timeoutSchema, timeoutMs, 'timeoutMs');
    if (typeof handler !== 'function')
      throw new KernelError('InvalidInput', 'The handler must be a function.');
    if (this.#closed) throw new KernelError('InvalidInput', 'This client is closed. Open it again.');
    if (this.#receivers.get(connector)?.signal.aborted === false) {
      throw new KernelError(
        'AlreadyExists',
        `The connector ${connector} has a handler already. Remove that one first.`,
      );
    }
    const stop = new AbortController();
    this.#receivers.set(connector, stop);
    const running = this.#receive(connector, handler, timeoutMs, stop.signal).finally(() =>
      this.#running.delete(running),
    );
    this.#running.add(running);
    return () => stop.abort();
  }

  /** Waits for the handlers that are running, so that their effects are not delivered again. */
  override async close(): Promise<void> {
    this.#closed = true;
    for (const stop of this.#receivers.values()) stop.abort();
    await Promise.all(this.#running);
    await super.close();
  }

  async #receive(
    name: string,
    handler: EffectHandler,
    timeoutMs: number | undefined,
    signal: AbortSignal,
  ): Promise<void> {
    const warn = this.#host.options.onWarning ?? ((error) => process.emitWarning(messageOf(error)));
    while (!signal.aborted) {
      try {
        const [{ handlerConnector }, models] = await Promise.all([
          import('#projections'),
          this.#host.readModels(),
        ]);
        return await models
          .relay({ connectors: { [name]: handlerConnector(handler, timeoutMs) } })
          .run(signal, warn);
      } catch (error) {
        warn(error);
        await sleep(REOPEN_MS, undefined, { signal }).catch(() => undefined);
      }
    }
  }
}
