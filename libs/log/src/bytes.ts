/** The same memory as a plain array, so that every adapter's `data` compares and slices alike. */
export function plainBytes(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
