import { concatBytes, fromUtf8, toUtf8, utf8Length, type EnvelopeParts, type JsonText } from '#protocol';
import { isProposalEvent, type Content, type DecidedEvent, type ProposalEvent } from './types.js';

export const NEWLINE = 0x0a;
const SEPARATOR = Uint8Array.of(NEWLINE);
/** After this many values were not found in the proposal, the rest are not looked for. */
const SEARCH_MISSES = 8;

/** A value's text, or its start and length in the proposal's bytes, so that it is stored once. */
type Text = JsonText | [start: number, length: number];

interface StoredContent extends Omit<Content, 'changes' | 'effects'> {
  readonly changes: [path: string, value: Text | null][];
  readonly effects: [id: string, connector: string, payload: Text][];
}

interface Body extends Omit<ProposalEvent, 'type' | 'receipt' | 'head' | 'envelope' | 'content'> {
  readonly protected: string;
  readonly signature: string;
  readonly content?: StoredContent;
}

export type Payload = Omit<ProposalEvent, 'type' | 'receipt' | 'head'>;

/** Searches onwards from the last find, since values come in the proposal's order. */
function locator(raw: string): (value: JsonText) => Text {
  let index = 0;
  let offset = 0;
  let misses = 0;
  return (value) => {
    if (value.length < 16 || misses >= SEARCH_MISSES) return value;
    const found = raw.indexOf(value, index);
    if (found === -1) {
      misses += 1;
      return value;
    }
    const start = offset + utf8Length(raw.slice(index, found));
    const length = utf8Length(value);
    index = found + value.length;
    offset = start + length;
    return [start, length];
  };
}

function storeContent(content: Content, raw: Uint8Array): StoredContent {
  const text = fromUtf8(raw);
  const findValue = locator(text);
  const findPayload = locator(text);
  return {
    ...content,
    changes: content.changes.map(({ path, value }) => [path, value === undefined ? null : findValue(value)]),
    effects: content.effects.map(({ id, connector, payload }) => [id, connector, findPayload(payload)]),
  };
}

function restoreContent(stored: StoredContent, raw: Uint8Array): Content {
  const read = (text: Text): JsonText =>
    typeof text === 'string' ? text : fromUtf8(raw.subarray(text[0], text[0] + text[1]));
  return {
    ...stored,
    changes: stored.changes.map(([path, value]) => ({
      path,
      value: value === null ? undefined : read(value),
    })),
    effects: stored.effects.map(([id, connector, payload]) => ({ id, connector, payload: read(payload) })),
  };
}

/** One line of JSON, then the request's own bytes. Automatic retention has no request, and so no payload. */
export function encodePayload(event: DecidedEvent): Uint8Array {
  const { envelope } = event;
  if (!envelope) return new Uint8Array();
  const proposal: Partial<ProposalEvent> = isProposalEvent(event) ? event : {};
  const { detail, note, link, witnesses, acquisition, sourceLoaded, traceparent } = proposal;
  const content = proposal.content && storeContent(proposal.content, envelope.payload);
  const body: Body = {
    protected: envelope.protected,
    signature: envelope.signature,
    detail,
    note,
    link,
    witnesses,
    acquisition,
    sourceLoaded,
    traceparent,
    content,
  };
  return concatBytes(toUtf8(JSON.stringify(body)), SEPARATOR, envelope.payload);
}

export function decodePayload(bytes: Uint8Array): Payload {
  const end = bytes.indexOf(NEWLINE);
  const raw = bytes.subarray(end + 1);
  const {
    protected: header,
    signature,
    content,
    ...rest
  } = JSON.parse(fromUtf8(bytes.subarray(0, end))) as Body;
  const envelope: EnvelopeParts = { protected: header, payload: raw, signature };
  return { ...rest, envelope, content: content && restoreContent(content, raw) };
}
