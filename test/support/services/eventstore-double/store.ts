import { EventEmitter } from 'node:events';

export interface Proposed {
  readonly id: string;
  readonly type: string;
  readonly contentType: string;
  readonly data: Uint8Array;
  readonly metadata: Uint8Array;
}

export interface Recorded extends Proposed {
  readonly stream: string;
  readonly revision: number;
  /** An offset in the log: ordered, with gaps. */
  readonly position: number;
  readonly createdMs: number;
}

export const sizeOf = ({ data, metadata, type }: Proposed) => data.length + metadata.length + 2 * type.length;

/** The double's events, in memory, under EventStoreDB's rules. Several nodes may share one store. */
export class Store extends EventEmitter<{ event: [Recorded] }> {
  readonly all: Recorded[] = [];
  readonly tombstoned = new Set<string>();
  private readonly streams = new Map<string, Recorded[]>();
  private readonly truncatedBefore = new Map<string, number>();
  private readonly softDeleted = new Set<string>();
  private nextPosition = 0;

  constructor() {
    super();
    this.setMaxListeners(0);
    // A real log never begins with a user's event.
    this.writeSystemEvent('$$$scavenges');
  }

  /** The last revision, or -1. */
  head(stream: string): number {
    return (this.streams.get(stream)?.length ?? 0) - 1;
  }

  /** What a stream read may see, or undefined if the stream is missing or soft-deleted. */
  visible(stream: string): Recorded[] | undefined {
    if (this.softDeleted.has(stream)) return undefined;
    const hidden = this.truncatedBefore.get(stream);
    return hidden === undefined ? this.streams.get(stream) : this.streams.get(stream)?.slice(hidden);
  }

  /** The batch's last event, or undefined for a wrong expected version. `expected` is -1 for no stream. */
  append(stream: string, expected: number, events: readonly Proposed[]): Recorded | undefined {
    if (expected === this.head(stream) || (expected === -1 && this.softDeleted.has(stream))) {
      this.softDeleted.delete(stream);
      return events.map((event) => this.write(stream, event)).at(-1);
    }
    // A retry is known by its ids alone, never by type or data.
    const stored = this.streams.get(stream)?.slice(expected + 1, expected + 1 + events.length) ?? [];
    return events.every(({ id }, index) => stored[index]?.id === id) ? stored.at(-1) : undefined;
  }

  /** Sets `$tb`: stream reads lose the earlier events, while `$all` still shows them. */
  truncate(stream: string, before: number): void {
    this.truncatedBefore.set(stream, before);
    this.writeSystemEvent(`$$${stream}`);
  }

  softDelete(stream: string): void {
    this.softDeleted.add(stream);
    this.truncate(stream, this.head(stream) + 1);
  }

  writeSystemEvent(stream: string): void {
    const [data, metadata] = [Buffer.from('{}'), new Uint8Array(0)];
    this.write(stream, {
      id: crypto.randomUUID(),
      type: '$metadata',
      contentType: 'application/json',
      data,
      metadata,
    });
  }

  private write(stream: string, event: Proposed): Recorded {
    const events = this.streams.get(stream) ?? [];
    const recorded = {
      ...event,
      stream,
      revision: events.length,
      position: this.nextPosition,
      createdMs: Date.now(),
    };
    this.nextPosition += 100 + sizeOf(event);
    this.streams.set(stream, events);
    events.push(recorded);
    this.all.push(recorded);
    this.emit('event', recorded);
    return recorded;
  }
}
