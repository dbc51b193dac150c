import {
  canonicalJson,
  ERROR_STATUS,
  KernelError,
  messageOf,
  problemSchema,
  ROUTES,
  signEnvelope,
  type ErrorCode,
  type Route,
  type RouteOutput,
  type Signer,
} from '#protocol';
import { checkAnswer } from './answers.js';
import type { Transport } from './transport.js';

const TOKEN_LIFETIME_MS = 15 * 60_000;
/** A large migration or an old head can take this long. */
const REQUEST_TIMEOUT_MS = 120_000;

interface Outgoing {
  readonly url: string;
  readonly method: string;
  readonly headers: Record<string, string>;
  readonly body?: string;
}

/** One request and its whole answer. It follows no redirect. */
export type Exchange = (request: Outgoing, timeoutMs: number) => Promise<{ status: number; text: string }>;

const send = ({ url, ...init }: Outgoing, signal?: AbortSignal): Promise<Response> =>
  fetch(url, { ...init, signal, redirect: 'manual' });

const fetchExchange: Exchange = async (request, timeoutMs) => {
  const response = await send(request, AbortSignal.timeout(timeoutMs));
  return { status: response.status, text: await response.text() };
};

export interface HttpOptions {
  readonly exchange?: Exchange;
  readonly url: string;
  /** Absent before the deployment is known. */
  readonly reader?: { readonly signer: Signer; readonly deployment: string };
}

/** A bearer token that a key signs for itself. Whoever holds it can read as that key until it expires. */
export function accessToken(
  signer: Signer,
  deployment: string,
  lifetimeMs: number = TOKEN_LIFETIME_MS,
): string {
  return signEnvelope(
    { typ: 'ck-access' },
    canonicalJson({ deployment, expiresAt: Date.now() + lifetimeMs }),
    signer,
  );
}

function baseUrl(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed && /^https?:$/.test(parsed.protocol) && !parsed.username && !parsed.password) {
    return parsed.origin + parsed.pathname.replace(/\/+$/, '');
  }
  throw new KernelError(
    'InvalidInput',
    "The server's URL must look like http://127.0.0.1:7420, with no credentials.",
  );
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function problemIn(body: unknown): KernelError | undefined {
  const problem = problemSchema.safeParse(body).data;
  if (!problem) return undefined;
  const { code, detail, retryable } = problem;
  if (Object.hasOwn(ERROR_STATUS, code)) return new KernelError(code as ErrorCode, detail);
  // A later server's code. What the client must keep of it is whether to try again.
  return new KernelError(retryable ? 'Unavailable' : 'Internal', `${detail} (${code})`);
}

async function* linesOf(body: ReadableStream<Uint8Array<ArrayBuffer>>): AsyncGenerator<string> {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  try {
    for (let rest = ''; ;) {
      const { done, value } = await reader.read();
      if (done) return;
      const lines = value.split('\n');
      lines[0] = rest + lines[0];
      rest = lines.pop() ?? '';
      yield* lines;
    }
  } finally {
    await reader.cancel().catch(() => undefined);
  }
}

export function httpTransport({ url, reader, exchange = fetchExchange }: HttpOptions): Transport {
  const base = baseUrl(url);
  let token: { text: string; renewAt: number } | undefined;

  function bearer(): string {
    if (!reader) return '';
    if (!token || Date.now() > token.renewAt) {
      token = {
        text: accessToken(reader.signer, reader.deployment),
        renewAt: Date.now() + TOKEN_LIFETIME_MS / 3,
      };
    }
    return `Bearer ${token.text}`;
  }

  function unreachable(error: unknown): KernelError {
    if (error instanceof KernelError) return error;
    const cause = messageOf((error instanceof Error && error.cause) || error) || 'no connection';
    return new KernelError(
      'Unavailable',
      `No answer from ${base} (${cause}). Check that the server is running.`,
    );
  }

  function outgoing(route: Route, input: unknown): Outgoing {
    const headers: Record<string, string> = route.auth === 'token' ? { authorization: bearer() } : {};
    let target = base + route.path;
    let body: string | undefined;
    if (route.method === 'GET') {
      const given = Object.entries(input as Record<string, string | undefined>).filter(
        ([, value]) => value !== undefined,
      );
      // A query would turn half a surrogate pair into U+FFFD.
      if (given.some(([, value]) => !String(value).isWellFormed())) {
        throw new KernelError(
          'InvalidInput',
          'The request has half of a surrogate pair. Remove or complete it.',
        );
      }
      target += `?${new URLSearchParams(given as [string, string][]).toString()}`;
    } else {
      headers['content-type'] = route.auth === 'envelope' ? 'application/jose' : 'application/json';
      body = typeof input === 'string' ? input : JSON.stringify(input);
    }
    return { url: target, method: route.method, headers, body };
  }

  function refusal(status: number, text: string): KernelError {
    const fallback =
      status >= 500 || status === 429 ? 'Unavailable' : status === 413 ? 'TooLarge' : 'UntrustedAnswer';
    return (
      problemIn(parseJson(text)) ??
      new KernelError(fallback, `${base} answered ${status}, and not as a kernel does. Check the URL.`)
    );
  }

  return {
    async call(name, input) {
      const route: Route = ROUTES[name];
      try {
        const { status, text } = await exchange(outgoing(route, input), REQUEST_TIMEOUT_MS);
        if (status !== 200) throw refusal(status, text);
        const answer = parseJson(text);
        if (answer === undefined)
          throw new KernelError('UntrustedAnswer', `${base} did not answer with JSON. Check the URL.`);
        checkAnswer(name, answer);
        return answer as RouteOutput<typeof name>;
      } catch (error) {
        throw unreachable(error);
      }
    },

    /** A fault after the stream has begun arrives as a problem document in place of an item. */
    async *stream(name, input, signal) {
      const route: Route = ROUTES[name];
      try {
        const response = await send(outgoing(route, input), signal);
        if (!response.ok) throw refusal(response.status, await response.text());
        const { body } = response;
        for await (const line of body ? linesOf(body as ReadableStream<Uint8Array<ArrayBuffer>>) : []) {
          if (route.stream === 'sse' && !line.startsWith('data: ')) continue;
          const item = parseJson(route.stream === 'sse' ? line.slice('data: '.length) : line);
          const problem = typeof item === 'object' && item !== null && 'retryable' in item && problemIn(item);
          if (problem) throw problem;
          if (item !== undefined) yield item as RouteOutput<typeof name>;
        }
      } catch (error) {
        if (!signal?.aborted) throw unreachable(error);
      }
    },

    close: () => Promise.resolve(),
  };
}
