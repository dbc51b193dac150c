import { gunzipSync } from 'node:zlib';
import lz4 from 'lz4js';
import snappy from 'snappyjs';
import { ZSTDDecoder } from 'zstddec';
import { Reader } from './reader.js';

/** Sixteen times what producers put in a batch by default. */
export const EXPANDED_BYTES_MAX = 16 * 1024 * 1024;

const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const XERIAL_HEADER_BYTES = 16;
const LZ4_MAGIC = 0x184d2204;
const LZ4_FLAGS = { dictionary: 0x01, contentSize: 0x08, blockChecksums: 0x10 };
const LZ4_STORED_BLOCK = 0x8000_0000;
const LZ4_BEST_RATIO = 255;

/** Java's clients write xerial's chunks, and librdkafka one raw block. */
function unsnappy(data: Buffer): Buffer {
  if (!data.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC))
    return Buffer.from(snappy.uncompress(data, EXPANDED_BYTES_MAX));
  const reader = new Reader(data.subarray(XERIAL_HEADER_BYTES));
  const chunks: Uint8Array[] = [];
  for (let room = EXPANDED_BYTES_MAX; reader.remaining > 0;) {
    const chunk = snappy.uncompress(reader.bytes(reader.int32()), room);
    chunks.push(chunk);
    room -= chunk.length;
  }
  return Buffer.concat(chunks);
}

/** The library's own frame reader has no size bound, so it is given only the blocks. */
function unlz4(data: Buffer): Buffer {
  const reader = new Reader(data);
  const uint32 = (): number => reader.bytes(4).readUInt32LE();
  if (uint32() !== LZ4_MAGIC) throw new Error('This is not an LZ4 frame');
  const flags = reader.byte();
  if (flags & LZ4_FLAGS.dictionary) throw new Error('The frame needs a dictionary');
  // Skips the block size, the optional content size and the header's checksum.
  reader.bytes(flags & LZ4_FLAGS.contentSize ? 10 : 2);

  const output = Buffer.alloc(Math.min(data.length * LZ4_BEST_RATIO, EXPANDED_BYTES_MAX));
  let length = 0;
  for (let word = uint32(); word !== 0; word = uint32()) {
    const block = reader.bytes(word % LZ4_STORED_BLOCK);
    if (word >= LZ4_STORED_BLOCK) {
      block.copy(output, length);
      length += block.length;
    } else length = lz4.decompressBlock(block, output, 0, block.length, length);
    if (length > output.length) throw new RangeError('The frame is too large');
    if (flags & LZ4_FLAGS.blockChecksums) reader.bytes(4);
  }
  // A view would keep all of `output` in memory, where only `length` counts against a fetch's bounds.
  return Buffer.from(output.subarray(0, length));
}

let zstd: Promise<ZSTDDecoder> | undefined;

async function loadZstd(): Promise<ZSTDDecoder> {
  const decoder = new ZSTDDecoder();
  await decoder.init();
  return decoder;
}

function unzstd(decoder: ZSTDDecoder, data: Buffer): Buffer {
  const output = decoder.decode(data, EXPANDED_BYTES_MAX);
  // The library reports every failure as an empty result.
  if (output.length === 0) throw new RangeError('The frame is damaged or too large');
  return Buffer.from(output.buffer, output.byteOffset, output.length);
}

/** Takes Kafka's number for a codec. Throws if the data is damaged or expands past the bound. */
export type Decompress = (codec: number, data: Buffer) => Buffer;

/** Loading is apart from decoding, so that a fault of this process never passes for a bad batch. */
export async function loadCodecs(): Promise<Decompress> {
  const zstdDecoder = await (zstd ??= loadZstd());
  const codecs: ((data: Buffer) => Buffer)[] = [
    (data) => data,
    (data) => gunzipSync(data, { maxOutputLength: EXPANDED_BYTES_MAX }),
    unsnappy,
    unlz4,
    (data) => unzstd(zstdDecoder, data),
  ];
  return (codec, data) => {
    const decompress = codecs[codec];
    if (decompress === undefined) throw new Error(`Codec ${codec} is unknown`);
    return decompress(data);
  };
}
