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
  | 'AuthorityState'
  | 'BranchGenesis'
  | 'BranchRow'
  | 'CandidateSeal'
  | 'CommitReceipt'
  | 'CompleteHead'
  | 'ComponentSchema'
  | 'ContextObject'
  | 'CreationContext'
  | 'DirectoryBinding'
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
  | 'Policy'
  | 'PreparationReceipt'
  | 'QuarantineReceipt'
  | 'Record'
  | 'RecordSalt'
  | 'Requirement'
  | 'ResourceProfile'
  | 'RestorationMask'
  | 'Review'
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
  const length = typeof canonical === 'string' ? utf8Length(canonical) : canonical.length;
  const frame = start + length <= SCRATCH_BYTES ? scratch : new Uint8Array(start + length);
  frame.set(prefix);
  frame.set(u32(length), prefix.length);
  if (typeof canonical === 'string') encoder.encodeInto(canonical, frame.subarray(start));
  else frame.set(canonical, start);
  return sha256Hex(frame.subarray(0, start + length));
}

/** The typed digest of an object whose canonical encoding is JCS. */
export function digestOf(type: DigestType, value: unknown): Digest {
  return digestBytes(type, canonicalJson(value));
}
