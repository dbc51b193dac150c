import { KernelError } from '#sdk';

/** `others` is what is left of a constructor's options. A misspelt `strict` must not pass for the default. */
export function refuseOthers(call: string, others: object, names: string): void {
  const [name] = Object.keys(others);
  if (name === undefined) return;
  throw new KernelError('InvalidInput', `${call} does not take ${JSON.stringify(name)}. It takes: ${names}.`);
}
