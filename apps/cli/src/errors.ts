import { KernelError, messageOf } from '#protocol';
import type { Output } from './output.js';

export const EXIT = { done: 0, error: 1, usage: 2, Commit: 0, Reject: 3, Quarantine: 4, Defer: 5 } as const;

/** The command line itself is wrong. */
export class UsageError extends Error {}

interface Failure {
  code: string;
  message: string;
  retryable: boolean;
}

function failureOf(error: unknown): Failure {
  const message = messageOf(error);
  if (error instanceof KernelError) return { code: error.code, message, retryable: error.retryable };
  if (error instanceof UsageError) return { code: 'Usage', message, retryable: false };
  if (error instanceof Error && 'syscall' in error) return { code: 'System', message, retryable: false };
  return {
    code: 'Internal',
    message: `Unexpected fault: ${message}. Run it again with CK_DEBUG=1 for a stack trace.`,
    retryable: false,
  };
}

/** Prints an error, and gives the exit code for it. `extra` joins it in the JSON document. */
export function reportError(out: Output, error: unknown, extra: object = {}): number {
  const failure = failureOf(error);
  if (out.json) out.document({ error: failure, ...extra });
  // A redirected document would otherwise hide the fault from whoever is watching.
  if (!out.json || !out.io.stdout.isTTY) out.notice(`ck: ${failure.message}`);
  if (out.io.env.CK_DEBUG && error instanceof Error)
    error.stack?.split('\n').forEach((line) => out.notice(line));
  return error instanceof UsageError ? EXIT.usage : EXIT.error;
}
