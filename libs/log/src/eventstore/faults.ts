import { AccessDeniedError, MaxAppendSizeExceededError, StreamDeletedError } from '@eventstore/db-client';
import { MAX_APPEND_BYTES } from '../arguments.js';
import { causeOf, isLogError, LogSetupError, LogUnavailableError } from '../errors.js';
import { isCertificateFault } from '../settings-faults.js';

export function eventStoreFault(name: string, error: unknown): LogSetupError | LogUnavailableError {
  if (isLogError(error)) return error;
  const cause = causeOf(error);
  const remedy = remedyFor(error, cause);
  if (remedy !== undefined) return new LogSetupError(`${name} cannot be used (${cause}). ${remedy}`);
  return new LogUnavailableError(
    `${name} is unavailable (${cause}). Check that it is up, has a leader and matches the URL's tls setting, ` +
      'then try again.',
  );
}

function remedyFor(error: unknown, cause: string): string | undefined {
  if (error instanceof AccessDeniedError) {
    return 'Check the user and password, and that the user may write the ck.* streams and read $all.';
  }
  if (error instanceof StreamDeletedError) return 'Restore the deleted stream from a backup.';
  // The client has no class for the limit on one event.
  if (error instanceof MaxAppendSizeExceededError || /Maximum Append Event Size/i.test(cause)) {
    return `Raise the server's limits on appends and events to ${MAX_APPEND_BYTES} bytes or more.`;
  }
  if (isCertificateFault(cause)) {
    return "Name the server's authority with tlsCAFile, and use a host that its certificate lists.";
  }
  return undefined;
}
