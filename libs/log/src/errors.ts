/** An outage, or an append whose outcome is unknown. The same call may succeed later. */
export class LogUnavailableError extends Error {
  override readonly name = 'LogUnavailableError';
}

/** A fault in settings, permissions or stored format. Retrying cannot mend it; an operator can. */
export class LogSetupError extends Error {
  override readonly name = 'LogSetupError';
}

/** A position of another history. Unlike other faults of setup, its reader can mend it by starting again. */
export class ForeignPositionError extends LogSetupError {}

export function isLogError(error: unknown): error is LogUnavailableError | LogSetupError {
  return error instanceof LogUnavailableError || error instanceof LogSetupError;
}

export function closedError(): LogUnavailableError {
  return new LogUnavailableError('The log is closed. Open it again to use it.');
}

export function newerFormatError(store: string, found: number, known: number): LogSetupError {
  return new LogSetupError(
    `${store} has format ${found}, but this release knows only format ${known}. ` +
      'Upgrade Continuity Kernel to the release that wrote it.',
  );
}

/** The `code` that Node and the drivers put on their errors, or an empty string. */
export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

/** A driver's own words. Its error is never kept as `cause`, because some carry the connection settings. */
export function causeOf(error: unknown): string {
  const text = error instanceof Error ? error.message || codeOf(error) || error.name : String(error);
  return text.replace(/\s+/g, ' ').replace(/[. ]+$/, '');
}
