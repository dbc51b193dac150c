import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { range } from '../../../test/support/lists.js';
import {
  appendSize,
  eventId,
  ForeignPositionError,
  isIntact,
  LogUnavailableError,
  MAX_APPEND_BYTES,
  readStream,
  type EventLog,
  type FeedEvent,
} from '../src/index.js';
import { openPatiently } from './deadlines.js';
import { drainFeed, events, feedEnd, newStream, texts } from './events.js';

const never = () => new AbortController().signal;
const sized = (size: number) => ({
  type: 'Blob',
  data: new Uint8Array(randomBytes(size - 2 * 'Blob'.length)),
});

/** What every adapter promises. The store at `url` may hold the events of earlier tests. */
export function logContract(url: () => string | Promise<string>, open = openPatiently) {
  let location: string;
  let log: EventLog;
  let rival: EventLog;
  let stream: string;
  const contents = async () => texts(await log.read(stream, 0, 1000));

  beforeEach(async () => {
    location = await url();
    [log, rival] = await Promise.all([open(location), open(location)]);
    stream = newStream();
  });
  afterEach(() => Promise.all([log.close(), rival.close()]));

  describe('streams', () => {
    test('a stream that was never written is empty', async () => {
      expect(await log.length(stream)).toBe(0);
      expect(await log.read(stream, 0, 10)).toEqual([]);
    });

    test('events come back in order, from any revision', async () => {
      expect(await log.append(stream, 0, events('a', 'b'))).toBe('appended');
      expect(await log.append(stream, 2, events('c'))).toBe('appended');
      expect(await rival.read(stream, 0, 10)).toEqual(
        events('a', 'b', 'c').map((event, revision) => ({
          ...event,
          stream,
          revision,
          id: eventId(stream, revision, event.data),
        })),
      );
      expect(await rival.length(stream)).toBe(3);
      expect(texts(await log.read(stream, 1, 1))).toEqual(['b']);
      expect(await log.read(stream, 0, 0)).toEqual([]);
      expect(await log.read(stream, 3, 10)).toEqual([]);
      expect(await log.read(stream, 99, 10)).toEqual([]);
    });

    test('streams with like names stay apart', async () => {
      const names = ['red', 'red2', 'r_d', 'Red', 'r.d'].map((end) => `${stream}-${end}`);
      for (const name of names) expect(await log.append(name, 0, events(name))).toBe('appended');
      for (const name of names) expect(texts(await log.read(name, 0, 10))).toEqual([name]);
    });

    test('any bytes make the round trip', async () => {
      const written = [
        Uint8Array.from(range(256)),
        new Uint8Array(0),
        Uint8Array.from(range(64)).subarray(7, 19),
        ...events('{ "a": 9007199254740993, "a": "x\u0000y" }').map(({ data }) => data),
      ];
      await log.append(
        stream,
        0,
        written.map((data) => ({ type: 'NULL', data })),
      );
      const stored = await rival.read(stream, 0, 10);
      expect(stored.map(({ data }) => data)).toEqual(written);
      expect(stored.map(({ type }) => type)).toEqual(written.map(() => 'NULL'));
      expect(stored.every(isIntact)).toBe(true);
    });

    test('readStream pages through a range', async () => {
      await log.append(stream, 0, events(...range(128).map(String)));
      const revisions = async (from: number, to?: number) => {
        const seen: number[] = [];
        for await (const event of readStream(log, stream, from, to)) seen.push(event.revision);
        return seen;
      };
      expect(await revisions(0)).toEqual(range(128));
      expect(await revisions(3, 100)).toEqual(range(100).slice(3));
      expect(await revisions(120, 500)).toEqual(range(128).slice(120));
      expect(await revisions(5, 5)).toEqual([]);
    });

    test('events outlast the connection', async () => {
      await log.append(stream, 0, events('a'));
      await Promise.all([log.close(), rival.close()]);
      log = await open(location);
      expect(await log.append(stream, 1, events('b'))).toBe('appended');
      expect(await contents()).toEqual(['a', 'b']);
    });

    test('closing settles the appends in flight and refuses later calls', async () => {
      const inFlight = rival.append(stream, 0, events('a'));
      await rival.close();
      expect(await inFlight).toBe('appended');
      await expect(rival.append(stream, 1, events('b'))).rejects.toThrow(LogUnavailableError);
      await expect(rival.read(stream, 0, 1)).rejects.toThrow(/closed/);
      expect(await contents()).toEqual(['a']);
    });
  });

  describe('the expected revision', () => {
    test('one behind or ahead is a conflict that writes nothing', async () => {
      expect(await log.append(stream, 1, events('x'))).toBe('conflict');
      await log.append(stream, 0, events('a', 'b'));
      for (const revision of [0, 1, 3]) {
        expect(await rival.append(stream, revision, events('x', 'y', 'z'))).toBe('conflict');
      }
      expect(await contents()).toEqual(['a', 'b']);
    });

    test('a race of many has one winner, whose batch stands whole', async () => {
      const batch = (writer: number) => range(3).map((part) => `${writer}.${part}`);
      for (const revision of [0, 3]) {
        const results = await Promise.all(
          range(20).map((writer) =>
            (writer % 2 ? log : rival).append(stream, revision, events(...batch(writer))),
          ),
        );
        expect(results.filter((result) => result === 'appended')).toHaveLength(1);
        expect((await contents()).slice(revision)).toEqual(batch(results.indexOf('appended')));
      }
    });

    test('a conflict fails only its own append', async () => {
      await log.append(stream, 0, events('a'));
      const [before, after] = [newStream(), newStream()];
      const results = await Promise.all([
        log.append(before, 0, events('b')),
        log.append(stream, 0, events('x', 'y')),
        log.append(after, 0, events('c', 'd')),
      ]);
      expect(results).toEqual(['appended', 'conflict', 'appended']);
      expect(await Promise.all([before, stream, after].map((name) => log.length(name)))).toEqual([1, 1, 2]);
    });

    test('an identical retry is acknowledged and writes nothing', async () => {
      await log.append(stream, 0, events('a', 'b'));
      await log.append(stream, 2, events('c'));
      expect(await rival.append(stream, 0, events('a', 'b'))).toBe('appended');
      expect(await rival.append(stream, 0, events('a'))).toBe('appended');
      expect(await rival.append(stream, 2, events('c'))).toBe('appended');
      expect(await contents()).toEqual(['a', 'b', 'c']);
    });

    test('a batch that only begins like the stored one is a conflict', async () => {
      await log.append(stream, 0, events('a', 'b'));
      expect(await log.append(stream, 0, events('a', 'x'))).toBe('conflict');
      expect(await log.append(stream, 0, events('a', 'b', 'c'))).toBe('conflict');
      expect(await contents()).toEqual(['a', 'b']);
    });

    test('two writers that decide one proposal differently are not both acknowledged', async () => {
      const decision = (disposition: string) => JSON.stringify({ pid: 'scope:1', disposition });
      await log.append(stream, 0, events('genesis'));
      expect(await log.append(stream, 1, events(decision('Commit')))).toBe('appended');
      expect(await rival.append(stream, 1, events(decision('Reject')))).toBe('conflict');
      expect(await contents()).toEqual(['genesis', decision('Commit')]);
    });
  });

  describe('the feed', () => {
    test('it pages in commit order and resumes from any position', async () => {
      const start = await feedEnd(log);
      const other = newStream();
      await log.append(stream, 0, events('a', 'b', 'c'));
      await rival.append(other, 0, events('d'));
      await log.append(stream, 3, events('e'));
      expect(texts(await log.readAll(start, 2))).toEqual(['a', 'b']);
      const feed = await drainFeed(log, start, 2);
      expect(texts(feed)).toEqual(['a', 'b', 'c', 'd', 'e']);
      expect(feed[3]).toMatchObject({ stream: other, revision: 0, type: 'Note' });
      expect(feed.every(isIntact)).toBe(true);
      for (const [index, { position }] of feed.entries()) {
        expect(await drainFeed(rival, position)).toEqual(feed.slice(index + 1));
      }
    });

    test('a follower of concurrent writers misses and repeats nothing', async () => {
      const start = await feedEnd(log);
      const streams = range(6).map(newStream);
      const writing = Promise.all(
        streams.map(async (name, writer) => {
          for (const step of range(15))
            await (writer % 2 ? log : rival).append(name, 2 * step, events('x', 'y'));
        }),
      );
      const seen: FeedEvent[] = [];
      while (seen.length < 6 * 30) {
        const after = seen.at(-1)?.position ?? start;
        const page = await log.readAll(after, 7);
        if (page.length === 0) await log.waitForEvents(after, never());
        seen.push(...page);
      }
      await writing;
      for (const name of streams) {
        expect(seen.filter((event) => event.stream === name).map(({ revision }) => revision)).toEqual(
          range(30),
        );
      }
      expect(await drainFeed(rival, start)).toEqual(seen);
    });

    test('a position from another history is refused', async () => {
      await log.append(stream, 0, events('a'));
      const sameSpot = (await feedEnd(log))!.replace(/@.*/, '@00000000');
      await expect(log.readAll(sameSpot, 1)).rejects.toThrow(ForeignPositionError);
      await expect(log.readAll('nonsense', 1)).rejects.toThrow(/"nonsense" is not in this log/);
      await expect(log.waitForEvents('nonsense', never())).resolves.toBeUndefined();
    });

    test.each(['its own', 'another'])('waiting ends with an append on %s connection', async (whose) => {
      await log.append(stream, 0, events('a'));
      const end = await feedEnd(log);
      const waiting = log.waitForEvents(end, never());
      expect(await Promise.race([waiting, sleep(60, 'still waiting')])).toBe('still waiting');
      await (whose === 'another' ? rival : log).append(stream, 1, events('b'));
      await waiting;
      expect(texts(await log.readAll(end, 10))).toEqual(['b']);
    });

    test('waiting ends when events are already there, on abort and on close', async () => {
      const before = await feedEnd(log);
      await rival.append(stream, 0, events('a'));
      await log.waitForEvents(before, never());
      const end = await feedEnd(log);
      await log.waitForEvents(end, AbortSignal.abort());
      const stop = new AbortController();
      const waits = [log.waitForEvents(end, stop.signal), rival.waitForEvents(end, never())];
      stop.abort();
      await rival.close();
      expect(await Promise.all(waits)).toEqual([undefined, undefined]);
    });
  });

  describe('limits', () => {
    test('bad arguments are refused before anything is written', async () => {
      const calls = [
        () => log.append('$all', 0, events('a')),
        () => log.append('orders-1', 0, events('a')),
        () => log.append(`ck.${'x'.repeat(126)}`, 0, events('a')),
        () => log.append(stream, -1, events('a')),
        () => log.append(stream, 0.5, events('a')),
        () => log.append(stream, 0, []),
        () => log.append(stream, 0, [...events('a'), { type: '$>', data: new Uint8Array(1) }]),
        () => log.read(stream, 0, -1),
        () => log.length("ck.x'; --"),
        () => log.readAll(undefined, 0),
      ];
      for (const call of calls) await expect(call()).rejects.toThrow(RangeError);
      expect(await log.length(stream)).toBe(0);
    });

    test('an append may reach the size limit but not pass it', async () => {
      const half = MAX_APPEND_BYTES / 2;
      await expect(log.append(stream, 0, [sized(half), sized(half + 1)])).rejects.toThrow(/1048577 bytes/);
      const batch = [sized(half), sized(half)];
      expect(appendSize(batch)).toBe(MAX_APPEND_BYTES);
      expect(await log.append(stream, 0, batch)).toBe('appended');
      expect((await log.read(stream, 0, 10)).map(isIntact)).toEqual([true, true]);
    });

    test('large events end a page of the feed early, but not a read', async () => {
      const start = await feedEnd(log);
      for (const revision of range(10)) await log.append(stream, revision, [sized(MAX_APPEND_BYTES)]);
      const page = await log.readAll(start, 100);
      expect(page.length).toBe(9);
      expect((await drainFeed(log, page.at(-1)?.position)).map(({ revision }) => revision)).toEqual([9]);
      expect((await log.read(stream, 0, 100)).map(isIntact)).toEqual(range(10).map(() => true));
    });
  });
}
