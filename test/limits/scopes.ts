import type { Branch } from '#client';
import { formatId, parseEnvelope, type AllocationInfo, type Signer } from '#protocol';
import { send, underId } from '../support/raw-requests.js';
import type { cappedServer } from './capped-server.js';
import { postAll } from './connections.js';

type Server = ReturnType<typeof cappedServer>;

/** Signs proposals on the current head without asking the server, numbered upwards from the handle's next id. */
export async function numbered(branch: Branch, signer: Signer, skipped = 0) {
  const envelope = await branch.sign({});
  const { header } = parseEnvelope('ck-proposal', envelope);
  let next = Number(header.pid.replace(/.*\D/, '')) + skipped;
  return (fields: object) => underId(envelope, formatId('proposals', header.scope, next++), fields, signer);
}

export const proposeAll = (server: Server, envelopes: string[]) =>
  postAll(server.url, '/v1/proposals', envelopes);

export async function allocations(server: Server) {
  const path = `/v1/allocations?branch=${server.branch.name}`;
  return (await send(server.url, path, undefined, server.bearer())).body as AllocationInfo[];
}
