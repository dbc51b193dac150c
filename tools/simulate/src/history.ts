import type { MessageKind } from '#projections';
import type { CallName, CloudEvent, Did, EffectCloudEvent, Outcome } from '#protocol';

/** One request to a server. The log's size when it began and ended bounds the moment that it took effect. */
export interface Exchange {
  readonly name: CallName;
  readonly input: unknown;
  readonly caller: Did;
  readonly front: 'direct' | 'kafka';
  readonly began: number;
  /** Absent if the server died first. */
  ended?: number;
  answer?: unknown;
  error?: unknown;
}

/** One write as its author saw it, over all of the SDK's retries. Its proposals carry `token` as their note. */
export interface Write {
  readonly token: string;
  readonly result: Outcome['disposition'] | 'refused' | 'unknown';
}

/** All that the world outside the servers saw. */
export class History {
  readonly exchanges: Exchange[] = [];
  readonly writes: Write[] = [];
  /** Keys whose revocation on the whole subject was reported complete, at this size of the log. */
  readonly banned: { key: Did; at: number }[] = [];
  readonly delivered: EffectCloudEvent[] = [];
  readonly published: Record<MessageKind, CloudEvent[]> = { commits: [], outcomes: [], effects: [] };
  /** Errors that no injected fault accounts for. */
  readonly surprises: unknown[] = [];
}
