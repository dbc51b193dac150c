import { existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { KernelError } from '#protocol';

/** The package's file for the name of a ready policy. A path, and a file of that name, stand as given. */
export function policyFile(given: string): string {
  if (!/^[a-z][a-z-]*$/.test(given) || existsSync(given)) return given;
  const folder = join(
    dirname(createRequire(import.meta.url).resolve('continuity-kernel/package.json')),
    'policies',
  );
  const ready = readdirSync(folder).map((file) => basename(file, '.json'));
  if (ready.includes(given)) return join(folder, `${given}.json`);
  throw new KernelError(
    'InvalidInput',
    `There is no file ${given}, and the ready policies are: ${ready.join(', ')}.`,
  );
}
