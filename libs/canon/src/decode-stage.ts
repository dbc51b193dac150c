import { digestBytes, isJsonObject, type Digest, type Json, type ResourceProfile } from '#protocol';
import { CanonError } from './errors.js';
import { JsonFault } from './json/fault.js';
import { quote } from './json/place.js';
import { JsonScanner } from './json/scanner.js';
import { readUtf8 } from './json/utf8.js';
import type { Meter } from './meter.js';
import { STANDARD_CONTEXT, STANDARD_CONTEXT_DIGEST, type ContextObject } from './standard.js';

export interface DecodedContext {
  readonly url: string;
  readonly digest: Digest;
  readonly document: Json;
}

export interface DecodedProposal {
  readonly signature: string;
  readonly document: Json;
  readonly contexts: readonly DecodedContext[];
}

// The built-in context comes with every proposal, so it is decoded once and its counts are replayed.
const standardScan = new JsonScanner(readUtf8(STANDARD_CONTEXT.bytes), Infinity, Infinity);
const standardContextDocument = standardScan.parse();

/** The RawScreen stage: charges the proposal's bytes and those of every supplied context. */
export function screenRaw(raw: Uint8Array, contexts: readonly ContextObject[], meter: Meter): void {
  meter.chargeEach('inputOctets', raw.length);
  for (const { bytes } of contexts) meter.chargeEach('inputOctets', bytes.length);
}

function record(scan: JsonScanner, meter: Meter): void {
  meter.enter('decodeDepth', scan.peakDepth);
  meter.charge('decodedItems', scan.items);
}

/** The scanner is given what is left of the bounds, so it stops before the event that would pass one. */
function decodeMetered(bytes: Uint8Array, meter: Meter, contextUrl?: string): Json {
  const { maxDecodeDepth } = meter.profile;
  try {
    const scan = new JsonScanner(readUtf8(bytes), maxDecodeDepth, meter.room('decodedItems'));
    try {
      return scan.parse();
    } finally {
      record(scan, meter);
    }
  } catch (error) {
    if (!(error instanceof JsonFault)) throw error;
    if (error.exceeded === 'depth') meter.enter('decodeDepth', maxDecodeDepth + 1);
    if (error.exceeded === 'items') meter.charge('decodedItems');
    const source = contextUrl === undefined ? '' : `In the context ${quote(contextUrl)}: `;
    throw new CanonError('failure', source + error.message);
  }
}

export function decodeContext({ url, bytes }: ContextObject, meter: Meter): DecodedContext {
  const replayable =
    bytes === STANDARD_CONTEXT.bytes &&
    standardScan.peakDepth <= meter.profile.maxDecodeDepth &&
    standardScan.items <= meter.room('decodedItems');
  if (replayable) {
    record(standardScan, meter);
    return { url, digest: STANDARD_CONTEXT_DIGEST, document: standardContextDocument };
  }
  return { url, document: decodeMetered(bytes, meter, url), digest: digestBytes('ContextObjectV1', bytes) };
}

/** The Decode stage: the proposal, then each supplied context in order. */
export function decodeProposal(
  raw: Uint8Array,
  contexts: readonly ContextObject[],
  meter: Meter,
): DecodedProposal {
  const outer = decodeMetered(raw, meter);
  const { signature, transition } = isJsonObject(outer) && Object.keys(outer).length === 2 ? outer : {};
  if (typeof signature !== 'string' || typeof transition !== 'object' || transition === null) {
    throw new CanonError(
      'failure',
      'A proposal is a JSON object with exactly two members: the string "signature" and the JSON-LD document "transition".',
    );
  }
  return { signature, document: transition, contexts: contexts.map((each) => decodeContext(each, meter)) };
}

/** The supplied context that the profile pins for this URL. */
export function pinnedContext(
  url: string,
  contexts: readonly DecodedContext[],
  profile: ResourceProfile,
): DecodedContext | undefined {
  const pin = profile.contextDigests.find((entry) => entry.url === url);
  return contexts.find((context) => context.url === url && context.digest === pin?.digest);
}
