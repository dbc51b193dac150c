import { randomBytes } from 'node:crypto';
import lz4 from 'lz4js';
import snappy from 'snappyjs';
import { describe, expect, it } from 'vitest';
import { EXPANDED_BYTES_MAX, loadCodecs } from '../src/wire/codecs.js';

const [GZIP, SNAPPY, LZ4, ZSTD] = [1, 2, 3, 4];
const decompress = await loadCodecs();
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

function xerial(chunks: Buffer[]) {
  const framed = chunks.flatMap((chunk) => {
    const compressed = snappy.compress(chunk);
    return [hex(compressed.length.toString(16).padStart(8, '0')), compressed];
  });
  return Buffer.concat([hex('82534e4150505900 00000001 00000001'), ...framed]);
}

// The broker suite covers what real producers write. These are the cases that they do not reach.
describe('codecs', () => {
  it("join xerial's chunks, and bound their sum", () => {
    expect(String(decompress(SNAPPY, xerial([Buffer.from('one '), Buffer.from('two')])))).toBe('one two');
    const half = Buffer.alloc(EXPANDED_BYTES_MAX / 2);
    expect(decompress(SNAPPY, xerial([half, half])).length).toBe(EXPANDED_BYTES_MAX);
    expect(() => decompress(SNAPPY, xerial([half, half, Buffer.of(0)]))).toThrow(/too big/);
  });

  it('read an LZ4 frame with a content size, a stored block and block checksums', () => {
    const frame = hex('04224d18 78 40 0300000000000000 00  03000080 616263 00000000  00000000');
    expect(String(decompress(LZ4, frame))).toBe('abc');
  });

  it('refuse an LZ4 frame that is cut short', () => {
    const frame = Buffer.from(lz4.compress(Buffer.alloc(1000, 'ab')));
    expect(decompress(LZ4, frame)).toEqual(Buffer.alloc(1000, 'ab'));
    expect(() => decompress(LZ4, frame.subarray(0, -6))).toThrow(/ends too early/);
  });

  it('keep no more memory for an LZ4 frame than it expands to', () => {
    const text = randomBytes(60_000);
    const expanded = decompress(LZ4, Buffer.from(lz4.compress(text)));
    expect(expanded.equals(text)).toBe(true);
    expect(expanded.buffer.byteLength).toBe(text.length);
  });

  it.each([GZIP, SNAPPY, LZ4, ZSTD, 5])('refuse garbage for codec %i', (codec) => {
    expect(() => decompress(codec, Buffer.alloc(64, 0xff))).toThrow();
  });
});
