import {
  context,
  isSpanContextValid,
  SpanKind,
  SpanStatusCode,
  trace,
  type Context,
} from '@opentelemetry/api';
import { KernelError, traceparentOf, type Outcome } from '#protocol';

function parentOf(traceparent: string | undefined): Context {
  const [, traceId, spanId, flags = '00'] = traceparent?.split('-') ?? [];
  if (!traceId || !spanId) return context.active();
  return trace.setSpanContext(context.active(), {
    traceId,
    spanId,
    traceFlags: parseInt(flags, 16),
    isRemote: true,
  });
}

/** One span from a proposal's arrival to its durable outcome. It names no record and holds no content. */
export async function tracedSubmit(
  parent: string | undefined,
  submit: (traceparent?: string) => Promise<Outcome>,
): Promise<Outcome> {
  const span = trace
    .getTracer('continuity-kernel')
    .startSpan('ck.decide', { kind: SpanKind.SERVER }, parentOf(parent));
  const own = span.spanContext();
  try {
    const outcome = await submit(isSpanContextValid(own) ? traceparentOf(own) : parent);
    const { id, disposition, stage, reason, receipt } = outcome;
    const attributes = {
      'ck.branch': receipt.branch,
      'ck.proposal': id,
      'ck.disposition': disposition,
      'ck.stage': stage,
    };
    span.setAttributes({ ...attributes, 'ck.reason': reason ?? undefined });
    return outcome;
  } catch (error) {
    span
      .setStatus({ code: SpanStatusCode.ERROR })
      .setAttribute('error.type', error instanceof KernelError ? error.code : 'Internal');
    throw error;
  } finally {
    span.end();
  }
}
