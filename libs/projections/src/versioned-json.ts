import type { StoredEvent } from '#log';
import { fromUtf8, KernelError, toUtf8 } from '#protocol';

/** The data of an event that a relay or a publisher writes. */
export function encodeVersioned(format: number, fields: object): Uint8Array {
  return toUtf8(JSON.stringify({ format, ...fields }));
}

export function decodeVersioned<T>(known: number, { stream, data }: StoredEvent): T {
  const { format, ...fields } = JSON.parse(fromUtf8(data)) as { format: unknown };
  if (format === known) return fields as T;
  throw new KernelError(
    'UnsupportedFormat',
    `The stream ${stream} has format ${String(format)}, and this release reads format ${known}. Upgrade continuity-kernel.`,
  );
}
