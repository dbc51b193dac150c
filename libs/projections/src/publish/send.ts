import type { CloudEvent } from '#protocol';

export type MessageKind = 'commits' | 'outcomes' | 'effects';

/** A CloudEvent in structured mode, keyed by its branch. */
export interface Message {
  readonly key: string;
  readonly value: string;
  readonly headers: Readonly<Record<string, string>>;
}

/**
 * Resolves once the broker has all the messages, and ends in bounded time. After a throw some may have
 * arrived, but never one without those before it that have its key.
 */
export type Send = (kind: MessageKind, messages: readonly Message[]) => Promise<void>;

export const CONTENT_TYPE = 'application/cloudevents+json; charset=UTF-8';

export const KIND_OF = {
  'ck.commit.v1': 'commits',
  'ck.outcome.v1': 'outcomes',
  'ck.effect.v1': 'effects',
} as const satisfies Record<CloudEvent['type'], MessageKind>;

export function toMessage(event: CloudEvent): Message {
  const { traceparent } = event;
  const headers = { 'content-type': CONTENT_TYPE, ...(traceparent && { traceparent }) };
  return { key: event.data.branch, value: JSON.stringify(event), headers };
}
