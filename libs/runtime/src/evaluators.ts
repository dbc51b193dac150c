import { decodeJson } from '#canon';
import {
  canonicalJson,
  concatBytes,
  evaluatorWitnessSchema,
  LIMITS,
  utf8Length,
  type EvaluationRequest,
  type EvaluatorWitness,
  type MissingCause,
} from '#protocol';

const DEFAULT_TIMEOUT_MS = 10_000;

/** An evidence provider: a URL that is POSTed to, or a function in this process. Either answers with a witness. */
export type Evaluator = (
  { url: string } | { evaluate(request: EvaluationRequest, signal: AbortSignal): unknown }
) & {
  timeoutMs?: number;
};

class BadAnswer extends Error {}

async function post(url: string, request: EvaluationRequest, signal: AbortSignal): Promise<Uint8Array> {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(request),
    redirect: 'manual',
    signal,
  });
  if (!response.ok || !response.body) throw new BadAnswer();
  const parts: Uint8Array[] = [];
  let length = 0;
  for await (const part of response.body as AsyncIterable<Uint8Array>) {
    if ((length += part.length) > LIMITS.witnessBytes) throw new BadAnswer();
    parts.push(part);
  }
  return concatBytes(...parts);
}

function witnessIn(answer: unknown): EvaluatorWitness | 'BadAnswer' {
  try {
    const text = answer instanceof Uint8Array ? answer : canonicalJson(answer);
    if (typeof text === 'string' && utf8Length(text) > LIMITS.witnessBytes) return 'BadAnswer';
    return evaluatorWitnessSchema.parse(decodeJson(text, { maxDepth: 32 }));
  } catch {
    return 'BadAnswer';
  }
}

/** Never throws: whatever keeps a well-formed witness from arriving is a cause of Missing. */
export async function askEvaluator(
  evaluator: Evaluator | undefined,
  request: EvaluationRequest,
): Promise<EvaluatorWitness | MissingCause> {
  if (!evaluator) return 'NotConfigured';
  const stop = new AbortController();
  const { signal } = stop;
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<'Timeout'>((resolve) => {
    timer = setTimeout(resolve, evaluator.timeoutMs ?? DEFAULT_TIMEOUT_MS, 'Timeout');
  });
  // A function gets a copy, so that it cannot alter what the kernel goes on to execute.
  const ask = async (): Promise<unknown> =>
    'url' in evaluator
      ? post(evaluator.url, request, signal)
      : await evaluator.evaluate(structuredClone(request), signal);
  const answer = ask().then(witnessIn, (error) => (error instanceof BadAnswer ? 'BadAnswer' : 'Unreachable'));
  try {
    return await Promise.race([answer, timeout]);
  } finally {
    clearTimeout(timer);
    stop.abort();
  }
}
