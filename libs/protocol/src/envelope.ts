import { z } from 'zod';
import { fromBase64Url, fromUtf8, toBase64Url, toUtf8 } from './bytes.js';
import { KernelError } from './errors.js';
import { actionIdSchema, parseId, proposalIdSchema, scopeSchema } from './ids.js';
import { canonicalJson } from './json.js';
import { LIMITS } from './limits.js';
import { branchSchema, didSchema, labelSchema, parseOrThrow } from './scalars.js';
import type { Signer, Verify } from './signatures.js';

const signed = z.strictObject({ alg: z.literal('EdDSA'), kid: didSchema });
const scoped = signed.extend({ deployment: labelSchema, branch: branchSchema, scope: scopeSchema });

/** Protected headers by `typ`, which keeps one kind of message from passing for another. */
const HEADERS = {
  'ck-proposal': scoped.extend({ typ: z.literal('ck-proposal'), pid: proposalIdSchema }),
  'ck-lifecycle': scoped.extend({ typ: z.literal('ck-lifecycle'), lid: actionIdSchema }),
  'ck-command': signed.extend({ typ: z.literal('ck-command') }),
  'ck-access': signed.extend({ typ: z.literal('ck-access') }),
};
export type EnvelopeType = keyof typeof HEADERS;
export type Header<T extends EnvelopeType> = z.infer<(typeof HEADERS)[T]>;

const HEADER_BYTES = 8192;

/** A compact JWS, in parts. */
export interface EnvelopeParts {
  /** The protected header as it was signed, in base64url. */
  readonly protected: string;
  readonly payload: Uint8Array;
  readonly signature: string;
}
export interface Envelope<T extends EnvelopeType> extends EnvelopeParts {
  readonly header: Header<T>;
}

export function signEnvelope<T extends EnvelopeType>(
  header: { typ: T } & Omit<Header<T>, 'alg' | 'kid'>,
  payload: string | Uint8Array,
  signer: Signer,
): string {
  const encodedHeader = toBase64Url(
    toUtf8(canonicalJson(Object.assign({}, header, { alg: 'EdDSA', kid: signer.key }))),
  );
  const input = `${encodedHeader}.${toBase64Url(typeof payload === 'string' ? toUtf8(payload) : payload)}`;
  return `${input}.${signer.sign(input)}`;
}

export function joinEnvelope(parts: EnvelopeParts): string {
  return `${parts.protected}.${toBase64Url(parts.payload)}.${parts.signature}`;
}

function malformed(problem: string): KernelError {
  return new KernelError(
    'MalformedEnvelope',
    `${problem} Send a compact JWS, as \`ck put --sign-only\` prints it.`,
  );
}

function decodeHeader(encoded: string): unknown {
  const bytes = encoded.length <= HEADER_BYTES ? fromBase64Url(encoded) : undefined;
  if (bytes === undefined)
    throw malformed(`The header is not up to ${HEADER_BYTES} characters of base64url.`);
  let text: string;
  let header: unknown;
  try {
    text = fromUtf8(bytes);
    header = JSON.parse(text);
  } catch {
    throw malformed('The header is not JSON in UTF-8.');
  }
  // A header holds only strings, so it has two for each member unless a name repeats.
  const strings = text.match(/"(?:[^"\\]|\\.)*"/g)?.length ?? 0;
  if (typeof header === 'object' && header !== null && strings > 2 * Object.keys(header).length) {
    throw malformed('The header repeats a name, or holds more than strings.');
  }
  return header;
}

/** Checks the framing only. */
export function parseEnvelope<T extends EnvelopeType>(type: T, text: string): Envelope<T> {
  const limit = type === 'ck-proposal' ? LIMITS.envelopeBytes : LIMITS.commandBytes;
  if (text.length > limit) {
    throw new KernelError(
      'TooLarge',
      `The envelope is over ${limit} bytes. Split the change into smaller ones.`,
    );
  }
  const [encodedHeader, encodedPayload, signature, extra] = text.trim().split('.', 4);
  if (!encodedHeader || encodedPayload === undefined || !signature || extra !== undefined) {
    throw malformed('The envelope does not have three parts.');
  }
  const schema = HEADERS[type] as unknown as z.ZodType<Header<T>>;
  const header = parseOrThrow(
    schema,
    decodeHeader(encodedHeader),
    "The envelope's header",
    'MalformedEnvelope',
  );
  const claims: Partial<Record<string, string>> = header;
  const id = claims.pid ?? claims.lid;
  if (id !== undefined && parseId(id).scope !== claims.scope)
    throw malformed("The id is not in the header's scope.");
  const payload = fromBase64Url(encodedPayload);
  if (payload === undefined) throw malformed('The payload is not unpadded base64url.');
  return { header, protected: encodedHeader, payload, signature };
}

/** Checks the framing and the outer signature. A fault is a protocol error: nothing is written. */
export function openEnvelope<T extends EnvelopeType>(type: T, text: string, verify: Verify): Envelope<T> {
  const envelope = parseEnvelope(type, text);
  const input = text.trim().slice(0, -envelope.signature.length - 1);
  if (!verify(envelope.header.kid, input, envelope.signature)) {
    throw new KernelError(
      'Unauthenticated',
      'The signature does not match the key in the header. Sign it again.',
    );
  }
  return envelope;
}

export function requireDeployment(claimed: string, deployment: string): void {
  if (claimed === deployment) return;
  throw new KernelError(
    'WrongDeployment',
    `This was signed for the deployment ${claimed}, and this one is ${deployment}. Use its trust.json.`,
  );
}
