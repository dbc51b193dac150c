import { randomUUID } from 'node:crypto';
import { onTestFinished } from 'vitest';
import {
  type EventLog,
  type FeedEvent,
  type LogOptions,
  type NewEvent,
  openLog,
  type Position,
} from '../src/index.js';

export const newStream = () => `ck.test-${randomUUID()}`;

export const events = (...texts: string[]): NewEvent[] =>
  texts.map((text) => ({ type: 'Note', data: new TextEncoder().encode(text) }));

export const texts = (stored: readonly NewEvent[]) =>
  stored.map(({ data }) => new TextDecoder().decode(data));

export const range = (length: number) => Array.from({ length }, (_, index) => index);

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

/** The error that `promise` rejects with. */
export const failure = (promise: Promise<unknown>) =>
  promise.then(
    () => Promise.reject(new Error('The call succeeded.')),
    (error: Error) => error,
  );

/** A log that is closed when the test ends. */
export async function openForTest(url: string, options?: LogOptions) {
  const log = await openLog(url, options);
  onTestFinished(() => log.close());
  return log;
}
