/** Protocol errors and outages, with their HTTP status. None is a disposition, and none uses up an id. */
export const ERROR_STATUS = {
  InvalidInput: 400,
  MalformedEnvelope: 400,
  WrongDeployment: 400,
  Unauthenticated: 401,
  Forbidden: 403,
  UnknownAllocation: 403,
  ForeignAllocation: 403,
  DeadAllocation: 403,
  NotFound: 404,
  IdReuseConflict: 409,
  VersionConflict: 409,
  PrefixNotFinal: 409,
  AlreadyExists: 409,
  RetiredIdentifier: 410,
  ExpiredCommand: 410,
  TooLarge: 413,
  RateLimited: 429,
  Internal: 500,
  DamagedStore: 500,
  UnsupportedFormat: 500,
  UntrustedAnswer: 502,
  Overloaded: 503,
  Unavailable: 503,
} as const;

export type ErrorCode = keyof typeof ERROR_STATUS;

const RETRYABLE: readonly ErrorCode[] = ['RateLimited', 'Overloaded', 'Unavailable'];

export class KernelError extends Error {
  override readonly name = 'KernelError';
  /** Sending the very same request again later is safe and may succeed. */
  readonly retryable: boolean;

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
    this.retryable = RETRYABLE.includes(code);
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is KernelError {
  return error instanceof KernelError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
