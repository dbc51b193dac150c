// Builds Ed25519 signatures that no honest signer would make.
import { createHash } from 'node:crypto';
import { Point } from '@noble/ed25519';

export const ORDER = Point.CURVE().n;
const PRIME = Point.CURVE().p;
const SIGN_BIT = 1n << 255n;

export const toNumber = (bytes: Uint8Array) => BigInt(`0x${Buffer.from(bytes).reverse().toString('hex')}`);
export const toBytes = (value: bigint) =>
  Uint8Array.from(Buffer.from(value.toString(16).padStart(64, '0'), 'hex').reverse());

const hashToScalar = (...parts: Uint8Array[]) =>
  toNumber(createHash('sha512').update(Buffer.concat(parts)).digest()) % ORDER;
export const scalarOf = (name: string) => hashToScalar(Buffer.from(name));

/** Decodes as the laxest verifiers do: y may pass the prime, and a zero x may have either sign. */
export function laxPoint(bytes: Uint8Array): Point | undefined {
  try {
    return Point.fromBytes(bytes, true);
  } catch {
    return undefined;
  }
}

function pointOfOrderEight(): Point {
  for (let y = 2n; ; y += 1n) {
    const point = laxPoint(toBytes(y));
    // Multiplying by the group's order leaves only the small part.
    const small = point?.multiplyUnsafe(ORDER - 1n).add(point);
    if (small && !small.double().double().equals(Point.ZERO)) return small;
  }
}

const generator = pointOfOrderEight();
/** The eight points of small order, the identity first. */
export const SMALL_POINTS = Array.from({ length: 8 }, (_, index) => generator.multiplyUnsafe(BigInt(index)));

/** Every encoding that a lax decoder takes and RFC 8032 does not. */
export const NON_CANONICAL = [
  ...Array.from({ length: 19 }, (_, y) => PRIME + BigInt(y)).flatMap((y) => [y, y | SIGN_BIT]),
  1n | SIGN_BIT,
  (PRIME - 1n) | SIGN_BIT,
]
  .map(toBytes)
  .filter((bytes) => laxPoint(bytes) !== undefined);

/** An encoded point, and the logarithm of its part in the prime-order group. */
interface Known {
  readonly bytes: Uint8Array;
  readonly scalar: bigint;
}

export function known(scalar: bigint, small = Point.ZERO): Known {
  return { scalar, bytes: Point.BASE.multiplyUnsafe(scalar).add(small).toBytes() };
}

export type Attempt = [publicKey: Uint8Array, message: Uint8Array, signature: Uint8Array];

/**
 * A signature that always meets the verification equation times the cofactor. Its message is chosen so that
 * it also meets the equation itself, or so that it does not.
 */
export function craft(key: Known, commitment: Known, exact: boolean): Attempt {
  const [a, r] = [laxPoint(key.bytes)!, laxPoint(commitment.bytes)!];
  for (let index = 0; index < 256; index += 1) {
    const message = Uint8Array.of(index);
    const k = hashToScalar(commitment.bytes, key.bytes, message);
    const s = (commitment.scalar + k * key.scalar) % ORDER;
    const rest = Point.BASE.multiplyUnsafe(s).subtract(r.add(a.multiplyUnsafe(k)));
    if (!rest.isSmallOrder()) throw new Error('A scalar does not belong to its point.');
    if (rest.equals(Point.ZERO) === exact) {
      return [key.bytes, message, Uint8Array.of(...commitment.bytes, ...toBytes(s))];
    }
  }
  throw new Error('No message fits these points.');
}
