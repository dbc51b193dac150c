import { KernelError, messageOf } from '#protocol';

export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

/** A driver's own words. Its error is never kept as `cause`, because some carry settings or row contents. */
export function causeOf(error: unknown): string {
  return (messageOf(error) || codeOf(error)).replace(/\s+/g, ' ').replace(/[. ]+$/, '');
}

export function closedError(): KernelError {
  return new KernelError('Unavailable', 'The read models are closed. Open them again to use them.');
}
