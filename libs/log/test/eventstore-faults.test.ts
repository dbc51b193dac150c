import { inspect } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { failure } from '../../../test/support/assertions.js';
import { range } from '../../../test/support/lists.js';
import { describeNeeding } from '../../../test/support/needs.js';
import { scratch } from '../../../test/support/scratch.js';
import { makeCertificate, missingOpenssl } from '../../../test/support/services/certificate.js';
import {
  EventStoreDouble,
  type DoubleOptions,
} from '../../../test/support/services/eventstore-double/double.js';
import { holdsEvent, LogSetupError, LogUnavailableError, openLog } from '../src/index.js';
import { DEADLINE_MS, openForTest, PATIENTLY, skipping } from './deadlines.js';
import { drainFeed, events, feedEnd, texts } from './events.js';
import { expectProcessesToShare } from './writers.js';

const STREAM = 'ck.test';

async function startDouble(options?: DoubleOptions) {
  const double = await EventStoreDouble.start(options);
  onTestFinished(() => double.stop());
  return double;
}

async function setUp() {
  const double = await startDouble();
  const log = await openForTest(double.url);
  double.counts.appends = 0;
  return { double, log, stored: () => texts(double.store.visible(STREAM) ?? []) };
}

describe('an append of unknown outcome, on the double', () => {
  test('lose-ack: it is read back after half the deadline, not sent again', async () => {
    const { double, log, stored } = await setUp();
    double.appendFaults.push('lose-ack');
    const result = await skipping(
      DEADLINE_MS / 2,
      () => log.append(STREAM, 0, events('a', 'b')),
      () => expect.poll(stored, PATIENTLY).toEqual(['a', 'b']),
    );
    expect([result, double.counts.appends]).toEqual(['appended', 1]);
  });

  test('time-out: it is read back, not sent again', async () => {
    const { double, log, stored } = await setUp();
    double.appendFaults.push('time-out');
    expect(await log.append(STREAM, 0, events('a', 'b'))).toBe('appended');
    expect(stored()).toEqual(['a', 'b']);
    expect(double.counts.appends).toBe(1);
  });

  test.each(['unavailable', 'land-late'] as const)('%s: it is sent again and stands once', async (fault) => {
    const { double, log, stored } = await setUp();
    double.appendFaults.push(fault);
    expect(await log.append(STREAM, 0, events('a', 'b'))).toBe('appended');
    expect(stored()).toEqual(['a', 'b']);
    expect(double.counts.appends).toBe(2);
  });

  test("a rival's event in its place is a conflict", async () => {
    const { double, log, stored } = await setUp();
    await log.append(STREAM, 0, events('theirs'));
    double.appendFaults.push('time-out');
    expect(await log.append(STREAM, 0, events('ours'))).toBe('conflict');
    expect(stored()).toEqual(['theirs']);
  });

  test('one that lands after it was given up makes a new decision conflict', async () => {
    const { double, log, stored } = await setUp();
    double.appendFaults.push('unavailable', 'unavailable', 'unavailable', 'land-late');
    await expect(log.append(STREAM, 0, events('first decision'))).rejects.toThrow(LogUnavailableError);
    expect(await log.length(STREAM)).toBe(0);
    expect(await log.append(STREAM, 0, events('second decision'))).toBe('conflict');
    expect(stored()).toEqual(['first decision']);
  });
});

describe('outages of the double', () => {
  test('a silent server fails every call, is left no open read, and is used again later', async () => {
    const { double, log } = await setUp();
    double.silent = true;
    const calls = () => [
      log.append(STREAM, 0, events('a')),
      log.read(STREAM, 0, 1),
      log.length(STREAM),
      log.readAll(undefined, 1),
      openForTest(double.url),
    ];
    const errors = await skipping(
      DEADLINE_MS,
      () => Promise.all(calls().map(failure)),
      () => expect.poll(() => double.openReads.size, PATIENTLY).toBe(4),
    );
    for (const error of errors) expect(error).toBeInstanceOf(LogUnavailableError);
    await expect.poll(() => double.openReads.size, PATIENTLY).toBe(0);
    double.silent = false;
    expect(await log.append(STREAM, 0, events('a'))).toBe('appended');
  });

  test('a read that is cut short is never taken for the end', async () => {
    const { double, log } = await setUp();
    await log.append(STREAM, 0, events('a', 'b', 'c'));
    double.readCuts.push(1, 0);
    expect(texts(await log.read(STREAM, 0, 10))).toEqual(['a', 'b', 'c']);
    double.readCuts.push(3, 3, 3, 3);
    await expect(log.readAll(undefined, 10)).rejects.toThrow(LogUnavailableError);
  });

  test('it carries on after a restart', async () => {
    const { double, log, stored } = await setUp();
    await log.append(STREAM, 0, events('a'));
    const waiting = log.waitForEvents(await feedEnd(log), new AbortController().signal);
    double.stop();
    await expect(log.append(STREAM, 1, events('b'))).rejects.toThrow(LogUnavailableError);
    await waiting;
    await double.listen();
    await expect.poll(() => log.append(STREAM, 1, events('b')), PATIENTLY).toBe('appended');
    expect(stored()).toEqual(['a', 'b']);
  });

  test.each(['cleanly', 'with an error'] as const)('a subscription dropped %s is made again', async (how) => {
    const { double, log } = await setUp();
    const follower = (async () => {
      for (;;) {
        const page = await log.readAll(undefined, 10);
        if (page.length > 0) return texts(page);
        await log.waitForEvents(undefined, new AbortController().signal);
      }
    })();
    await expect.poll(() => double.counts.subscriptions, PATIENTLY).toBe(1);
    double.dropSubscriptions(how);
    // After 30 seconds the log would subscribe again even if it had missed the drop.
    await expect.poll(() => double.counts.subscriptions, { timeout: 20_000 }).toBe(2);
    await log.append(STREAM, 0, events('a'));
    expect(await follower).toEqual(['a']);
    await expect.poll(() => double.openReads.size, PATIENTLY).toBe(0);
  });
});

describe('a cluster of doubles', () => {
  test('reads and appends go to the leader, never to a stale follower', async () => {
    const { double: leader, log: direct, stored } = await setUp();
    await direct.append(STREAM, 0, events('a'));
    const follower = await startDouble();
    const [reader, counter, feed, writer] = await Promise.all(range(4).map(() => openForTest(follower.url)));
    follower.leader = leader;
    expect(texts(await reader!.read(STREAM, 0, 10))).toEqual(['a']);
    expect(await counter!.length(STREAM)).toBe(1);
    expect(texts(await drainFeed(feed!))).toEqual(['a']);
    expect(await writer!.append(STREAM, 1, events('b'))).toBe('appended');
    expect(stored()).toEqual(['a', 'b']);
  });

  test('discovery finds the leader, and the next one when that dies', async () => {
    const first = await startDouble();
    const second = await startDouble({ store: first.store });
    second.leader = first;
    const log = await openForTest(second.url.replace('esdb:', 'kurrentdb+discover:'));
    await log.append(STREAM, 0, events('a'));
    expect(second.counts.appends).toBe(0);
    first.stop();
    second.leader = undefined;
    expect(await log.append(STREAM, 1, events('b'))).toBe('appended');
    expect(texts(await log.read(STREAM, 0, 10))).toEqual(['a', 'b']);
  });

  test('four processes share one log and lose nothing', async () => {
    await expectProcessesToShare((await startDouble()).url);
  });
});

describe("the double's other contents and settings", () => {
  test("the feed passes over other programs' events, and over each only once", async () => {
    const { double, log } = await setUp();
    const noise = () => range(600).forEach(() => double.store.writeSystemEvent('$stats'));
    noise();
    await log.append(STREAM, 0, events('a', 'b'));
    noise();
    const feed = await drainFeed(log, undefined, 1);
    expect(texts(feed)).toEqual(['a', 'b']);
    await log.append(STREAM, 2, events('c'));
    double.counts.reads = 0;
    expect(texts(await log.readAll(feed[1]?.position, 1))).toEqual(['c']);
    expect(double.counts.reads).toBe(1);
  });

  test('holdsEvent denies an event that retention hides', async () => {
    const { double, log } = await setUp();
    await log.append(STREAM, 0, events('a', 'b', 'c'));
    double.store.truncate(STREAM, 1);
    expect([await holdsEvent(log, STREAM, 0), await holdsEvent(log, STREAM, 1)]).toEqual([false, true]);
  });

  test("other programs' events do not cut a page short", async () => {
    const { double, log } = await setUp();
    for (const [revision, text] of ['a', 'b', 'c'].entries()) {
      await log.append(STREAM, revision, events(text));
      range(300).forEach(() => double.store.writeSystemEvent('$stats'));
    }
    expect(texts(await log.readAll(undefined, 10))).toEqual(['a', 'b', 'c']);
    expect(texts(await log.readAll(undefined, 2))).toEqual(['a', 'b']);
  });

  test('truncated and deleted streams are refused', async () => {
    const { double, log } = await setUp();
    for (const stream of ['ck.cut', 'ck.soft']) await log.append(stream, 0, events('a', 'b'));
    double.store.truncate('ck.cut', 1);
    double.store.softDelete('ck.soft');
    double.store.tombstoned.add('ck.hard');
    await expect(log.read('ck.cut', 0, 10)).rejects.toThrow(/has lost its event 0/);
    await expect(log.append('ck.soft', 0, events('c'))).rejects.toThrow(LogSetupError);
    await expect(log.read('ck.hard', 0, 10)).rejects.toThrow(LogSetupError);
    await expect(log.append('ck.hard', 0, events('c'))).rejects.toThrow(LogSetupError);
  });

  test("a server's lower size limit is a fault of settings, and is not retried", async () => {
    const { double, log } = await setUp();
    double.maxAppendSize = 100;
    await expect(log.append(STREAM, 0, events('x'.repeat(100)))).rejects.toThrow(/Raise the server's limits/);
    expect(double.counts.appends).toBe(1);
  });

  test('a newer format is refused', async () => {
    const { double } = await setUp();
    double.store.writeSystemEvent('ck_log.format');
    await expect(openLog(double.url)).rejects.toThrow(/has format 2, but this release knows only format 1/);
  });
});

describeNeeding('TLS, on the double', missingOpenssl(), () => {
  test('it needs a trusted certificate and the right password', async () => {
    const tls = await makeCertificate(scratch());
    const password = 's3cret:/@%';
    const { port } = await startDouble({ tls, user: { username: 'ck', password } });
    const trust = `?tlsCAFile=${encodeURIComponent(tls.certFile)}`;
    const user = `ck:${encodeURIComponent(password)}@`;

    const log = await openForTest(`kurrentdb://${user}localhost:${port}${trust}`);
    expect(await log.append(STREAM, 0, events('a'))).toBe('appended');
    expect(texts(await drainFeed(log))).toEqual(['a']);

    for (const [url, remedy] of [
      [`esdb://ck:s3cret-wrong@localhost:${port}${trust}`, /Check the user and password/],
      [`esdb://localhost:${port}${trust}`, /Check the user and password/],
      [`esdb://${user}localhost:${port}`, /tlsCAFile/],
    ] as const) {
      const error = await failure(openLog(url));
      expect(error).toBeInstanceOf(LogSetupError);
      expect(error.message).toMatch(remedy);
      expect(inspect(error)).not.toContain('s3cret');
    }
  });

  test('without an account in the URL it presents none', async () => {
    const tls = await makeCertificate(scratch());
    const { port } = await startDouble({ tls });
    const log = await openForTest(`esdb://localhost:${port}?tlsCAFile=${encodeURIComponent(tls.certFile)}`);
    expect(await log.append(STREAM, 0, events('a'))).toBe('appended');
  });
});
