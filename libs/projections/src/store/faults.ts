import { KernelError } from '#protocol';

export function closedError(): KernelError {
  return new KernelError('Unavailable', 'The read models are closed. Open them again to use them.');
}
