import { expect, test } from 'vitest';
import { eventId, isIntact } from '../src/index.js';

const bytes = (text: string) => new TextEncoder().encode(text);

test('the id of an event is part of the stored format', () => {
  // printf 'ck.event-id.v1\0ck.branch-00\0007\0hello' | sha256sum, with the version and variant bits set.
  expect(eventId('ck.branch-00', 7, bytes('hello'))).toBe('d32c1143-e256-4d60-982a-0ef27053978d');
});

test('no part of an event can pass for another part', () => {
  const ids = [
    eventId('ck.a1', 1, bytes('1')),
    eventId('ck.a', 11, bytes('1')),
    eventId('ck.a', 1, bytes('11')),
  ];
  expect(new Set(ids).size).toBe(3);
});

test('an event that was changed or moved is not intact', () => {
  const event = {
    stream: 'ck.a',
    revision: 3,
    type: 'Note',
    data: bytes('x'),
    id: eventId('ck.a', 3, bytes('x')),
  };
  expect(isIntact(event)).toBe(true);
  for (const change of [{ data: bytes('y') }, { revision: 4 }, { stream: 'ck.b' }]) {
    expect(isIntact({ ...event, ...change })).toBe(false);
  }
});
