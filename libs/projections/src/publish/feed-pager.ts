import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { EventLog, StoredEvent } from '#log';
import type { FeedItem } from '#protocol';

const PAGE_EVENTS = 64;
/** A page ends with the event that brings its items to this size. */
const PAGE_CHARACTERS = 64 * 1024;

export interface FeedPage {
  /** Each item as JSON, which can take a twentieth of the memory of its objects. */
  readonly texts: readonly string[];
  /** Whether the next page should be read without waiting. */
  readonly more: boolean;
}

/** The latest turn of each log's feeds. */
const turns = new WeakMap<EventLog, Promise<unknown>>();

/**
 * Reads one feed's pages. An event may hold a whole change set, so feeds load theirs in turn and keep only the
 * items. A reader that stalls then holds one small page, and no event.
 */
export class FeedPager {
  private limit = 1;

  constructor(private readonly log: EventLog) {}

  /** `itemsOf` is called for the first of the events that `read` gives. Those after them must be read again. */
  next<E extends StoredEvent>(
    read: (limit: number) => Promise<E[]>,
    itemsOf: (stored: E) => Promise<FeedItem[]>,
  ): Promise<FeedPage> {
    const page = (turns.get(this.log) ?? Promise.resolve()).then(async () =>
      this.fill(await read(this.limit), itemsOf),
    );
    const pause = (): Promise<void> => letOthersRun();
    turns.set(this.log, page.then(pause, pause));
    return page;
  }

  private async fill<E>(events: E[], itemsOf: (stored: E) => Promise<FeedItem[]>): Promise<FeedPage> {
    const texts: string[] = [];
    let [used, characters] = [0, 0];
    for (const stored of events) {
      try {
        for (const item of await itemsOf(stored)) {
          const text = JSON.stringify(item);
          texts.push(text);
          characters += text.length;
        }
      } catch (error) {
        // The sound events before it go out first, and the next page meets the fault again.
        if (used === 0) throw error;
        break;
      }
      used += 1;
      if (characters >= PAGE_CHARACTERS) break;
    }
    const more = used < events.length || used === this.limit;
    // The limit follows what fits, so that few events are read twice.
    if (more) this.limit = Math.min(PAGE_EVENTS, used < events.length ? used : 2 * used);
    return { texts, more };
  }
}
