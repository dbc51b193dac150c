/** A W3C trace context, or `undefined` for anything else. */
export function validTraceparent(text: unknown): string | undefined {
  const valid =
    typeof text === 'string' &&
    /^(?!ff)[\da-f]{2}-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-[\da-f]{2}$/.test(text);
  return valid ? text : undefined;
}

export function traceparentOf(span: { traceId: string; spanId: string; traceFlags: number }): string {
  return `00-${span.traceId}-${span.spanId}-${span.traceFlags.toString(16).padStart(2, '0')}`;
}
