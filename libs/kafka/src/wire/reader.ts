/** Reads Kafka's big-endian wire types in turn. Running past the end throws. */
export class Reader {
  private at = 0;

  constructor(private readonly buffer: Buffer) {}

  get remaining(): number {
    return this.buffer.length - this.at;
  }

  bytes(length: number): Buffer {
    return this.buffer.subarray(this.advance(length), this.at);
  }

  byte(): number {
    return this.buffer.readUInt8(this.advance(1));
  }

  int16(): number {
    return this.buffer.readInt16BE(this.advance(2));
  }

  int32(): number {
    return this.buffer.readInt32BE(this.advance(4));
  }

  int64(): bigint {
    return this.buffer.readBigInt64BE(this.advance(8));
  }

  /** A zigzag varint or varlong, exact up to 2^52. */
  varint(): number {
    let value = 0;
    for (let shift = 0; shift < 70; shift += 7) {
      const byte = this.byte();
      value += (byte & 0x7f) * 2 ** shift;
      if (byte < 0x80) return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
    }
    throw new RangeError('A varint is too long');
  }

  varBytes(): Buffer | null {
    const length = this.varint();
    return length < 0 ? null : this.bytes(length);
  }

  array<T>(readOne: () => T): T[] {
    const items: T[] = [];
    for (let left = this.int32(); left > 0; left--) items.push(readOne());
    return items;
  }

  private advance(length: number): number {
    if (length < 0 || length > this.remaining) throw new RangeError('The data ends too early');
    this.at += length;
    return this.at - length;
  }
}
