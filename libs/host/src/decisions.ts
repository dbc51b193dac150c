import { EventEmitter } from 'node:events';
import { LRUCache } from 'lru-cache';
import type { ProposalEvent } from '#kernel';
import type { Receipt, Scope } from '#protocol';

const RECENT_SCOPES = 4096;
const RECENT_MS = 5000;

/** What this process has decided and the log has acknowledged, for those who wait for it. */
export class Decisions {
  private readonly events = new EventEmitter().setMaxListeners(0);
  private readonly fresh = new WeakSet<Receipt>();
  private readonly scopes = new LRUCache<Scope, true>({ max: RECENT_SCOPES, ttl: RECENT_MS });

  announce(event: ProposalEvent): void {
    this.fresh.add(event.receipt);
    this.scopes.set(event.receipt.scope, true);
    this.events.emit(event.receipt.id, event);
  }

  /** Whether this process has lately decided a proposal of this scope. */
  decidesIn(scope: Scope): boolean {
    return this.scopes.has(scope);
  }

  /** Whether this object was announced, and has not been asked about since. */
  takeFresh(receipt: Receipt): boolean {
    return this.fresh.delete(receipt);
  }

  /** Calls `listener` when the id is announced, until the returned function is called. */
  watch(id: string, listener: (event: ProposalEvent) => void): () => void {
    this.events.on(id, listener);
    return () => this.events.off(id, listener);
  }
}
