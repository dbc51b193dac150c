import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import lz4 from 'lz4js';
import snappy from 'snappyjs';
import { describe, expect, it } from 'vitest';
import { decodeJsonLines } from '#canon';
import { KernelError, openEnvelope, signEnvelope, signerFromSeed, verifySignature } from '#protocol';
import { jsonValues } from '../libs/canon/test/arbitraries.js';
import { toDelivery } from '../libs/kafka/src/consumer/delivery.js';
import { loadCodecs } from '../libs/kafka/src/wire/codecs.js';
import { decodeBatch } from '../libs/kafka/src/wire/record-batch.js';
import { byteDamage } from './support/damage.js';

/** What `read` gives, or nothing if it refuses in the product's own terms. */
function orRefusal<T>(read: () => T) {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof KernelError)) throw error;
    return undefined;
  }
}

describe('JSON lines', () => {
  const encodings = fc.constantFrom(
    (text: string) => Buffer.from(text),
    (text: string) => Buffer.from(text, 'utf16le'),
    (text: string) => Buffer.from(text, 'utf16le').swap16(),
  );
  const values = fc.array(jsonValues, { minLength: 1, maxLength: 4 });
  const linesOf = (all: unknown[]) => all.map((value) => JSON.stringify([value]));

  it('are the same in any encoding, with any line ends', () => {
    const ends = fc.constantFrom('\n', '\r\n', '\n\n', '\r\n \r\n');
    const property = fc.property(
      values,
      encodings,
      ends,
      fc.boolean(),
      fc.boolean(),
      (all, encode, end, mark, last) => {
        const lines = linesOf(all);
        const file = encode((mark ? '\ufeff' : '') + lines.join(end) + (last ? end : ''));
        expect(decodeJsonLines(file).map(({ value }) => JSON.stringify(value))).toEqual(lines);
      },
    );
    fc.assert(property, { numRuns: 300 });
  });

  it('are refused when damaged, or read as JSON.parse reads them', () => {
    const property = fc.property(values, byteDamage, (all, damage) => {
      const file = Buffer.concat([Buffer.from('[]\n'), damage(Buffer.from(linesOf(all).join('\n')))]);
      const read = orRefusal(() => decodeJsonLines(file));
      if (!read) return;
      const lines = new TextDecoder('utf-8', { fatal: true }).decode(file).split(/\r\n?|\n/);
      expect(read.map(({ value }) => JSON.stringify(value))).toEqual(
        lines.filter((line) => line.trim()).map((line) => JSON.stringify(JSON.parse(line))),
      );
    });
    fc.assert(property, { numRuns: 1500 });
  });
});

describe('an envelope', () => {
  const signer = signerFromSeed(new Uint8Array(32).fill(7));
  const scope = `1-${'a'.repeat(40)}`;
  const header = { typ: 'ck-proposal', deployment: 'd', branch: 's/b', scope, pid: `${scope}.p0` } as const;
  const envelope = signEnvelope(header, '{"a":1}', signer);
  const opened = (text: string) => orRefusal(() => openEnvelope('ck-proposal', text, verifySignature));

  it('opens only in the spelling that was signed', () => {
    const property = fc.property(byteDamage, (damage) => {
      const text = damage(Buffer.from(envelope)).toString();
      expect(opened(text) !== undefined).toBe(text.trim() === envelope);
    });
    fc.assert(property, { numRuns: 2000 });
  });

  it('with a damaged header that is validly signed is refused, or means what JSON.parse reads', () => {
    const property = fc.property(byteDamage, (damage) => {
      const bytes = damage(Buffer.from(envelope.split('.')[0]!, 'base64url'));
      const input = `${bytes.toString('base64url')}.e30`;
      const found = opened(`${input}.${signer.sign(input)}`);
      if (found)
        expect(found.header).toEqual(JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes)));
    });
    fc.assert(property, { numRuns: 2000 });
  });
});

describe('a Kafka batch', async () => {
  const decompress = await loadCodecs();
  const BASE = 40;

  function varint(value: number) {
    const bytes = [];
    for (let rest = value * 2; ; rest >>= 7) {
      if (rest < 0x80) return Buffer.from([...bytes, rest]);
      bytes.push((rest & 0x7f) | 0x80);
    }
  }
  const sized = (...parts: Uint8Array[]) => Buffer.concat([varint(Buffer.concat(parts).length), ...parts]);
  const record = (value: Uint8Array, index: number) =>
    sized(Buffer.of(0, 0), varint(index), sized(Buffer.from('key')), sized(value), varint(0));

  /** A frame of one stored block, since the library that we use only decodes. */
  function zstd(data: Buffer) {
    const start = Buffer.of(0x28, 0xb5, 0x2f, 0xfd, 0, 0x38, 0, 0, 0);
    start.writeUIntLE(data.length * 8 + 1, 6, 3);
    return Buffer.concat([start, data]);
  }
  const CODECS: ((data: Buffer) => Uint8Array)[] = [
    (data) => data,
    gzipSync,
    snappy.compress,
    lz4.compress,
    zstd,
  ];

  function batchOf(values: Uint8Array[], codec: number, damage = (body: Uint8Array) => body) {
    const header = Buffer.alloc(61);
    header.writeBigInt64BE(BigInt(BASE));
    header.writeUInt8(2, 16);
    header.writeInt16BE(codec, 21);
    header.writeInt32BE(values.length - 1, 23);
    header.writeInt32BE(values.length, 57);
    return Buffer.concat([header, damage(CODECS[codec]!(Buffer.concat(values.map(record))))]);
  }

  const text = fc.string({ unit: fc.constantFrom('aaaaaaaaaaaa', 'b', '.', '😀') });
  const values = fc.array(
    text.map((each) => Buffer.from(each)),
    { minLength: 1, maxLength: 5 },
  );
  const codec = fc.noBias(fc.nat(CODECS.length - 1));

  it('gives its records back through every codec', () => {
    const property = fc.property(values, codec, (all, number) => {
      const { records } = decodeBatch(batchOf(all, number), decompress);
      expect(records.map(({ offset, value }) => `${offset} ${value}`)).toEqual(
        all.map((value, n) => `${BASE + n} ${value}`),
      );
    });
    fc.assert(property, { numRuns: 100 });
  });

  it('with a damaged body becomes dead letters within its own offsets', () => {
    const property = fc.property(values, codec, byteDamage, (all, number, damage) => {
      const { records } = decodeBatch(batchOf(all, number, damage), decompress);
      const deliveries = records.map((each) => toDelivery(each, 'topic/0/0'));
      expect(deliveries.filter((each) => !('error' in each))).toEqual([]);
      const offsets = deliveries.map(({ offset }) => offset);
      const possible = all.map((_, n) => BASE + n);
      expect(offsets).toEqual(possible.filter((offset) => offsets.includes(offset)));
    });
    fc.assert(property, { numRuns: 1500 });
  });
});
