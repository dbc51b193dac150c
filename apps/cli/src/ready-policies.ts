import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** The package's file for the name of a ready policy. Anything else, and a file of that name, stands as given. */
export function policyFile(given: string): string {
  if (!/^[a-z-]+$/.test(given) || existsSync(given)) return given;
  const root = dirname(createRequire(import.meta.url).resolve('continuity-kernel/package.json'));
  const ready = join(root, 'policies', `${given}.json`);
  return existsSync(ready) ? ready : given;
}
