import { Inject, Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { decodeJson } from '#canon';
import type { Host } from '#host';
import {
  ACCESS_LIFETIME_MS,
  accessClaimsSchema,
  KernelError,
  messageOf,
  openEnvelope,
  requireDeployment,
  verifySignature,
  type Did,
} from '#protocol';
import { HOST } from '../tokens.js';

/** About 10,000 tokens. Any key can sign one, and pad it to the size of a header. */
const CACHED_CHARACTERS = 4 * 1024 * 1024;

export interface Reader {
  readonly key: Did;
  readonly expiresAt: number;
}

const refused = (problem: string): KernelError =>
  new KernelError(
    'Unauthenticated',
    `${problem} Send "Authorization: Bearer" with a token from \`ck key token\`.`,
  );

/** Finds out who is reading. What they may read is the host's question. */
@Injectable()
export class Authenticator {
  private readonly known = new LRUCache<string, Reader>({
    maxSize: CACHED_CHARACTERS,
    sizeCalculation: (_, header) => header.length,
  });

  constructor(@Inject(HOST) private readonly host: Host) {}

  reader(authorization = ''): Reader {
    const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
    if (token === undefined) throw refused('Reads are authenticated.');
    let reader = this.known.get(authorization);
    if (!reader) this.known.set(authorization, (reader = this.verify(token)));
    const left = reader.expiresAt - this.host.runtime.now();
    if (left <= 0) throw refused('The token has expired, or a clock is wrong.');
    if (left > ACCESS_LIFETIME_MS)
      throw refused(`A token may last up to ${ACCESS_LIFETIME_MS / 60_000} minutes.`);
    return reader;
  }

  private verify(token: string): Reader {
    let key: Did;
    let claims;
    try {
      const { header, payload } = openEnvelope('ck-access', token, verifySignature);
      key = header.kid;
      claims = accessClaimsSchema.parse(decodeJson(payload));
    } catch (error) {
      throw refused(
        error instanceof KernelError && error.code === 'Unauthenticated'
          ? messageOf(error)
          : 'The token is malformed.',
      );
    }
    requireDeployment(claims.deployment, this.host.trust.deployment);
    return { key, expiresAt: claims.expiresAt };
  }
}
