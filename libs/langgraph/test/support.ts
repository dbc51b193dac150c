import { afterAll } from 'vitest';
import { open } from '#host';
import type { Client } from '#sdk';
import { scratch } from '../../../test/support/scratch.js';

const clients: Client[] = [];
afterAll(() => Promise.all(clients.map((client) => client.close())));

/** A kernel of its own, as another process would have, on a new folder or the one given. */
export async function embedded(data = scratch(), as?: string) {
  const ck = await open({ data, as });
  clients.push(ck);
  return { ck, data };
}

export async function collect<T>(items: AsyncIterable<T>) {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}
