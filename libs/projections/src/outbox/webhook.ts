import { createHmac } from 'node:crypto';
import { causeOf, codeOf } from '#log';
import { KernelError } from '#protocol';
import { CONTENT_TYPE } from '../publish/send.js';
import { systemTiming, type Timing } from '../timing.js';
import type { Connector } from './connectors.js';

export interface WebhookOptions {
  readonly url: string;
  /** `whsec_` and then 24 to 64 bytes in base64. */
  readonly secret: string;
  readonly timeoutMs?: number;
  readonly timing?: Timing;
}

// Neither the URL nor the secret is ever quoted: a URL may hold a token, and errors are kept in the log.

function keyOf(secret: string): Buffer {
  const key = Buffer.from(/^whsec_([A-Za-z0-9+/]+={0,2})$/.exec(secret)?.[1] ?? '', 'base64');
  if (key.length >= 24 && key.length <= 64) return key;
  throw new KernelError(
    'InvalidInput',
    'A webhook secret must be "whsec_" and then 24 to 64 bytes in base64. Make those with `openssl rand -base64 32`.',
  );
}

function targetOf(url: string): URL {
  const target = URL.canParse(url) ? new URL(url) : undefined;
  if (target && /^https?:$/.test(target.protocol) && !target.username && !target.password) return target;
  throw new KernelError('InvalidInput', 'A webhook URL must be http or https, with no user or password.');
}

function unreachable(error: unknown): never {
  const cause = (error instanceof Error && error.cause) || error;
  throw new Error(`The receiver could not be reached (${codeOf(cause) || causeOf(cause)}).`);
}

/** POSTs each effect's CloudEvent, signed as Standard Webhooks prescribes. Only a 2xx counts as delivered. */
export function webhookConnector({
  url,
  secret,
  timeoutMs,
  timing = systemTiming,
}: WebhookOptions): Connector {
  const target = targetOf(url);
  const key = keyOf(secret);
  return {
    timeoutMs,
    async deliver(effect, { signal }) {
      const body = JSON.stringify(effect);
      const timestamp = String(Math.floor(timing.now() / 1000));
      const signature = createHmac('sha256', key)
        .update(`${effect.id}.${timestamp}.${body}`)
        .digest('base64');
      const headers = {
        'content-type': CONTENT_TYPE,
        'idempotency-key': `"${effect.id}"`,
        'webhook-id': effect.id,
        'webhook-timestamp': timestamp,
        'webhook-signature': `v1,${signature}`,
      };
      const response = await fetch(target, {
        method: 'POST',
        headers,
        body,
        signal,
        redirect: 'manual',
      }).catch(unreachable);
      // The status is the whole answer, so a body of any size or pace costs nothing.
      await response.body?.cancel().catch(() => undefined);
      if (response.ok) return;
      const redirects = response.status >= 300 && response.status < 400;
      throw new Error(
        `The receiver answered ${response.status}.${redirects ? ' Redirects are not followed: configure the final URL.' : ''}`,
      );
    },
  };
}
