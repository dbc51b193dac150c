/** A deterministic refusal: `limit` if a bound would be crossed, `failure` if the input is unacceptable. */
export class CanonError extends Error {
  override readonly name = 'CanonError';

  constructor(
    readonly kind: 'limit' | 'failure',
    message: string,
    /** The JSON-LD error code, where the JSON-LD algorithms define one. */
    readonly code?: string,
  ) {
    super(message);
  }
}
