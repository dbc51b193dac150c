import { KernelError } from '#protocol';

/** Why text is not acceptable JSON. Each caller turns it into its own kind of error. */
export class JsonFault extends Error {
  constructor(
    problem: string,
    place: string,
    remedy: string,
    readonly exceeded?: 'depth' | 'items',
  ) {
    super(`${problem} at ${place}. ${remedy}`);
  }
}

export function asInvalidInput(error: unknown): unknown {
  return error instanceof JsonFault ? new KernelError('InvalidInput', error.message) : error;
}
