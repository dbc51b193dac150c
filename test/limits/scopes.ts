import type { Branch } from '#client';
import { formatId, parseEnvelope, signEnvelope, type AllocationInfo, type Signer } from '#protocol';
import { send, withFields } from '../support/raw-requests.js';
import type { cappedServer } from './capped-server.js';
import { postAll } from './connections.js';

type Server = ReturnType<typeof cappedServer>;

/** Signs proposals on the current head without asking the server, numbered upwards from the handle's next id. */
export async function numbered(branch: Branch, signer: Signer, skipped = 0) {
  const { header, payload } = parseEnvelope('ck-proposal', await branch.sign({}));
  let next = Number(header.pid.replace(/.*\D/, '')) + skipped;
  return (fields: object) => {
    const id = formatId('proposals', header.scope, next++);
    return withFields(signEnvelope({ ...header, pid: id }, payload, signer), { ...fields, id }, signer);
  };
}

export const proposeAll = (server: Server, envelopes: string[]) =>
  postAll(server.url, '/v1/proposals', envelopes);

export async function allocations(server: Server) {
  const path = `/v1/allocations?branch=${server.branch.name}`;
  return (await send(server.url, path, undefined, server.bearer())).body as AllocationInfo[];
}
