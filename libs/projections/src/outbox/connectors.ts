import type { BranchName, Did, EffectCloudEvent, Head, Json } from '#protocol';
import { toMessage, type Send } from '../publish/send.js';

export interface Delivery {
  /** Counts from 1, and again after an operator's retry. */
  readonly attempt: number;
  /** Aborts at the timeout, and when the relay stops. */
  readonly signal: AbortSignal;
}

export interface Connector {
  /** Resolves once the receiver has the effect. The message of a throw is kept in the log, for operators. */
  deliver(effect: EffectCloudEvent, delivery: Delivery): Promise<void>;
  /** After this a delivery counts as failed. The default is 15 seconds. */
  readonly timeoutMs?: number;
}

/** Sends each effect as one message of the kind `effects`. */
export function sendConnector(send: Send, timeoutMs?: number): Connector {
  return { timeoutMs, deliver: (effect) => send('effects', [toMessage(effect)]) };
}

export interface HandledEffect extends Delivery {
  /** The same on every delivery. Use it to drop repeats. */
  readonly id: string;
  readonly connector: string;
  readonly payload: Json;
  readonly branch: BranchName;
  /** The commit that accepted it, and who wrote that. */
  readonly head: Head;
  readonly author: Did;
}

export type EffectHandler = (effect: HandledEffect) => unknown;

export function handlerConnector(handler: EffectHandler, timeoutMs?: number): Connector {
  return {
    timeoutMs,
    async deliver({ id, data: { connector, payload = null, branch, head, author } }, delivery) {
      await handler({ id, connector, payload, branch, head, author, ...delivery });
    },
  };
}
