import { base64 } from '@scure/base';
import {
  bytesToHex,
  concatBytes,
  fromBase64Url,
  hasRole,
  hexToBytes,
  publicKeyOf,
  sha256Hex,
  toBase64Url,
  toUtf8,
  verifySignature,
  type BranchName,
  type Did,
  type Head,
  type Signer,
  type Trust,
} from '#protocol';
import type { TreeHead } from './merkle.js';

/** What a signed note says of one branch's log. */
export interface Checkpoint extends TreeHead {
  /** When it was signed, which decides whether its key was valid. */
  readonly time: number;
  /** The last head among its events. Before genesis there is none. */
  readonly head?: Head;
}

const NUMBER = '(0|[1-9][0-9]{0,14})';
/** A later release may add extension lines. The signature covers them, and they are passed over. */
const LATER_LINES = '(?:(?!head |time )[^\\n]+\\n){0,32}';
const BODY = new RegExp(
  `^(\\S+)\\n${NUMBER}\\n(\\S{44})\\ntime ${NUMBER}\\n(?:head ${NUMBER} ([0-9a-f]{64})\\n)?${LATER_LINES}\\n`,
);
const SIGNATURE_LINES = /^(— [^\s+]+ [A-Za-z0-9+/=]+\n){1,32}$/;
const KEY_ID_BYTES = 4;
const ED25519_NOTE_TYPE = 1;

/** A branch's name may be any text and an origin may not, so it is hashed. */
export function originOf(deployment: string, branch: BranchName): string {
  return `continuity-kernel/${deployment}/${sha256Hex(branch)}`;
}

function keyId(name: string, key: Did): string {
  const publicKey = publicKeyOf(key) ?? new Uint8Array();
  const named = concatBytes(toUtf8(`${name}\n`), Uint8Array.of(ED25519_NOTE_TYPE), publicKey);
  return sha256Hex(named).slice(0, 2 * KEY_ID_BYTES);
}

function fromBase64(text: string): Uint8Array {
  try {
    return base64.decode(text);
  } catch {
    return new Uint8Array();
  }
}

function bodyOf(origin: string, { size, root, time, head }: Checkpoint): string {
  const lines = [origin, size, base64.encode(hexToBytes(root)), `time ${time}`];
  if (head) lines.push(`head ${head.seq} ${head.digest}`);
  return `${lines.join('\n')}\n`;
}

/** A C2SP checkpoint with two extension lines, signed under the origin as the key's name. */
export function signCheckpoint(origin: string, checkpoint: Checkpoint, signer: Signer): string {
  const body = bodyOf(origin, checkpoint);
  const signature = fromBase64Url(signer.sign(body)) ?? new Uint8Array();
  return `${body}\n— ${origin} ${base64.encode(concatBytes(hexToBytes(keyId(origin, signer.key)), signature))}\n`;
}

/** What a note claims, before any signature is looked at. */
export function parseCheckpoint(note: string): Checkpoint | undefined {
  const [body, , size, root = '', time, seq, digest] = BODY.exec(note) ?? [];
  const rootBytes = fromBase64(root);
  if (!body || rootBytes.length !== 32 || !SIGNATURE_LINES.test(note.slice(body.length))) return undefined;
  const head = digest === undefined ? undefined : { digest, seq: Number(seq) };
  return { size: Number(size), root: bytesToHex(rootBytes), time: Number(time), head };
}

/** Why this is not a trusted checkpoint of the branch, if it is not. Others' cosignatures are passed over. */
export function checkpointProblem(note: string, trust: Trust, branch: BranchName): string | undefined {
  const checkpoint = parseCheckpoint(note);
  if (!checkpoint) return 'The checkpoint is not a well-formed signed note.';
  const origin = originOf(trust.deployment, branch);
  if (!note.startsWith(bodyOf(origin, checkpoint)))
    return 'The checkpoint is of another branch or deployment.';
  const body = note.slice(0, note.indexOf('\n\n') + 1);
  for (const line of note.slice(body.length + 1, -1).split('\n')) {
    const [, name, encoded = ''] = line.split(' ');
    const bytes = fromBase64(encoded);
    const id = bytesToHex(bytes.subarray(0, KEY_ID_BYTES));
    const listed = trust.keys.find(({ role, key }) => role === 'checkpoint' && keyId(origin, key) === id);
    if (name !== origin || !listed) continue;
    if (!verifySignature(listed.key, body, toBase64Url(bytes.subarray(KEY_ID_BYTES))))
      return "The checkpoint's signature is not valid.";
    if (hasRole(trust, listed.key, 'checkpoint', checkpoint.time)) return undefined;
  }
  return 'No key that trust.json lists as a checkpoint key at the time has signed the checkpoint.';
}
