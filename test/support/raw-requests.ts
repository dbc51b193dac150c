import { request } from 'node:http';
import { standardDocument, standardNQuads } from '#canon';
import { canonicalJson, digestBytes, parseEnvelope, signEnvelope, type Signer } from '#protocol';

// Requests that the SDK would refuse to make.

/** The envelope with other bytes inside, validly signed. */
export function withPayload(envelope: string, payload: string | Uint8Array, signer: Signer) {
  return signEnvelope(parseEnvelope('ck-proposal', envelope).header, payload, signer);
}

/** The envelope with some fields of its transition replaced, and both signatures made anew. */
export function withFields(envelope: string, replaced: object, signer: Signer) {
  const { transition } = JSON.parse(Buffer.from(parseEnvelope('ck-proposal', envelope).payload).toString());
  const kept = Object.entries(transition).filter(([name]) => !name.startsWith('@'));
  const fields = { ...Object.fromEntries(kept), ...replaced } as never;
  const signature = signer.sign(digestBytes('TransitionV1', standardNQuads(fields)));
  return withPayload(envelope, canonicalJson({ signature, transition: standardDocument(fields) }), signer);
}

/** Like `withFields`, under another id of the same scope. */
export function underId(envelope: string, id: string, replaced: object, signer: Signer) {
  const { header, payload } = parseEnvelope('ck-proposal', envelope);
  return withFields(signEnvelope({ ...header, pid: id }, payload, signer), { ...replaced, id }, signer);
}

export interface Reply {
  status: number;
  retryAfter?: string;
  body: { code?: string; retryable?: boolean; detail?: string; disposition?: string; stage?: string };
}

/** `path` goes out as it is written. With a body it is a POST. */
export function send(url: string, path: string, body?: string | Uint8Array, headers = {}) {
  return new Promise<Reply>((resolve, reject) => {
    request(url, { path, headers, method: body === undefined ? 'GET' : 'POST' }, (response) => {
      const reply = { status: response.statusCode!, retryAfter: response.headers['retry-after'] };
      response
        .toArray()
        .then((parts) => resolve({ ...reply, body: JSON.parse(Buffer.concat(parts).toString()) }))
        .catch(reject);
    })
      .on('error', reject)
      .end(body);
  });
}
