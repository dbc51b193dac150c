import { randomUUID } from 'node:crypto';
import type { EventLog, FeedEvent, NewEvent, Position } from '../src/index.js';

export const newStream = () => `ck.test-${randomUUID()}`;

export const events = (...texts: string[]): NewEvent[] =>
  texts.map((text) => ({ type: 'Note', data: new TextEncoder().encode(text) }));

export const texts = (stored: readonly NewEvent[]) =>
  stored.map(({ data }) => new TextDecoder().decode(data));

/** Everything after `after`, read in pages until one is empty. */
export async function drainFeed(log: EventLog, after?: Position, limit = 100) {
  const all: FeedEvent[] = [];
  for (;;) {
    const page = await log.readAll(all.at(-1)?.position ?? after, limit);
    if (page.length === 0) return all;
    all.push(...page);
  }
}

export const feedEnd = async (log: EventLog) => (await drainFeed(log)).at(-1)?.position;
