import { sha256Hex } from '#sha256';
import { concatBytes, toUtf8, utf8Length } from './bytes.js';
import { canonicalJson } from './json.js';

/** SHA-256 in lowercase hex. */
export type Digest = string;

/** Every hashed type. The name is the domain tag, so equal bytes of two types never share a digest. */
export type DigestType = `${
  | 'Acquisition'
  | 'ActivationReceipt'
  | 'AllocationScope'
  | 'Appointment'
  | 'AuthorityState'
  | 'BranchGenesis'
  | 'BranchRow'
  | 'CandidateSeal'
  | 'CommitReceipt'
  | 'CompleteHead'
  | 'ComponentSchema'
  | 'ContextObject'
  | 'CreationContext'
  | 'EffectManifest'
  | 'EffectOperation'
  | 'EventPayload'
  | 'HandoffRevision'
  | 'HeadCore'
  | 'LifecycleReceipt'
  | 'LineageEdge'
  | 'Maintenance'
  | 'MapKey'
  | 'MapLeaf'
  | 'MapNode'
  | 'Migrator'
  | 'PreparationReceipt'
  | 'ProfileContent'
  | 'QuarantineReceipt'
  | 'Record'
  | 'RecordSalt'
  | 'Requirement'
  | 'ResourceProfile'
  | 'RestorationMask'
  | 'Review'
  | 'ReviewValue'
  | 'StateRoot'
  | 'Transition'
  | 'Trust'
  | 'WireInput'
  | 'Witness'}V1`;

const VERSION = 1;
const SCRATCH_BYTES = 16 * 1024;
const encoder = new TextEncoder();

function u32(value: number): Uint8Array {
  return Uint8Array.of(value >>> 24, value >>> 16, value >>> 8, value);
}

function lengthPrefixed(text: string): Uint8Array {
  return concatBytes(u32(utf8Length(text)), toUtf8(text));
}

const prefixes = new Map<DigestType, Uint8Array>();
// Most objects are small, and a commit hashes dozens of them: one buffer saves an allocation for each.
const scratch = new Uint8Array(SCRATCH_BYTES);

function prefixOf(type: DigestType): Uint8Array {
  let prefix = prefixes.get(type);
  if (prefix === undefined) {
    prefix = concatBytes(lengthPrefixed('CK'), lengthPrefixed(type), u32(VERSION));
    prefixes.set(type, prefix);
  }
  return prefix;
}

/** `H(LP("CK") ‖ LP(type) ‖ u32(version) ‖ LP(canonical))`, where LP is a big-endian u32 length prefix. */
export function digestBytes(type: DigestType, canonical: Uint8Array | string): Digest {
  const prefix = prefixOf(type);
  const start = prefix.length + 4;
  // UTF-8 takes at most three bytes for each UTF-16 unit, so short text need not be measured first.
  const fits = start + canonical.length * (typeof canonical === 'string' ? 3 : 1) <= SCRATCH_BYTES;
  const frame = fits
    ? scratch
    : new Uint8Array(start + (typeof canonical === 'string' ? utf8Length(canonical) : canonical.length));
  let { length } = canonical;
  if (typeof canonical === 'string') length = encoder.encodeInto(canonical, frame.subarray(start)).written;
  else frame.set(canonical, start);
  frame.set(prefix);
  for (let byte = 1; byte <= 4; byte++) frame[start - byte] = length >>> (8 * (byte - 1));
  return sha256Hex(frame.subarray(0, start + length));
}

/** The typed digest of an object whose canonical encoding is JCS. */
export function digestOf(type: DigestType, value: unknown): Digest {
  return digestBytes(type, canonicalJson(value));
}
