/** The most that a message's key, value and headers may add up to. With framing, it fits Kafka's default. */
export const MAX_MESSAGE_BYTES = 1_040_000;

export interface OutgoingMessage {
  readonly key?: string | Buffer | null;
  readonly value: string | Buffer | null;
  readonly headers?: Readonly<Record<string, string | undefined>>;
  /** Overrides the partition that the key would choose. */
  readonly partition?: number;
}

const lengthOf = (part: string | Buffer | null | undefined): number => (part ? Buffer.byteLength(part) : 0);

export function headersOf(message: OutgoingMessage): [string, string][] {
  return Object.entries(message.headers ?? {}).filter(
    (pair): pair is [string, string] => pair[1] !== undefined,
  );
}

/** The size that counts against `MAX_MESSAGE_BYTES`. */
export function messageBytes(message: OutgoingMessage): number {
  let bytes = lengthOf(message.key) + lengthOf(message.value);
  for (const [name, value] of headersOf(message)) bytes += lengthOf(name) + lengthOf(value);
  return bytes;
}
