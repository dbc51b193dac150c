import { KernelError } from './errors.js';

/** Does not compile while `Names` lacks one of the options, so a list cannot fall behind its type. */
type Complete<Options, Names extends readonly unknown[]> = [keyof Options] extends [Names[number]]
  ? unknown
  : { missing: Exclude<keyof Options, Names[number]> };

/**
 * Plain JavaScript has no compiler to catch a wrong name, and an option that is passed over can widen a call:
 * a filter is dropped, or a dry run commits.
 */
export function checkOptions<Options extends object, const Names extends readonly (keyof Options & string)[]>(
  call: string,
  given: Options,
  names: Names & Complete<Options, Names>,
): void {
  if (typeof given !== 'object' || given === null || Array.isArray(given)) {
    throw new KernelError('InvalidInput', `${call} takes an object here, with: ${names.join(', ')}.`);
  }
  for (const name in given) {
    if (names.includes(name)) continue;
    throw new KernelError(
      'InvalidInput',
      `${call} does not take ${JSON.stringify(name)}. It takes: ${names.join(', ')}.`,
    );
  }
}

/** One name in place of a list is an easy slip, and a string would be read letter by letter. */
export function listOption<List extends readonly unknown[] | undefined>(name: string, given: List): List {
  if (given === undefined || Array.isArray(given)) return given;
  throw new KernelError('InvalidInput', `Give ${name} as a list, even of one item.`);
}
