import { expect } from 'vitest';
import { open } from '#host';
import type { HandledEffect } from '#projections';
import type { Deployment } from './deployment.js';

/** Empties a connector's outbox through a relay of its own, and gives what arrived from one branch. */
export async function receiver(ck: Deployment, branch: string, connector: string) {
  const received: HandledEffect[] = [];
  const relay = await open({ data: ck.folder.path });
  try {
    relay.onEffect(connector, (effect) => effect.branch === branch && received.push(effect));
    await expect.poll(() => relay.outbox.list({ connector }), { timeout: 60_000 }).toEqual([]);
  } finally {
    await relay.close();
  }
  return received;
}
