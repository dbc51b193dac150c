import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from 'vitest';

/**
 * A suite that needs something from outside the project. Without it, a local run says what is missing and
 * skips the suite, while CI and `npm run test:cluster` fail.
 */
export function describeNeeding(name: string, missing: string | undefined, body: () => void) {
  if (missing === undefined) return describe(name, body);
  const message = `"${name}" needs ${missing}`;
  if (process.env.CI || process.env.CK_TEST_REQUIRE_SERVICES) throw new Error(message);
  process.stderr.write(`SKIPPED: ${message}\n`);
  return describe.skipIf(true)(name, (test) => test('is skipped', () => {}));
}

/** A suite over a public data file, such as `vectors/jcs.json`, under `CK_TEST_DATA`. */
export function describeWithData(name: string, file: string, body: (path: string) => void) {
  const path = join(process.env.CK_TEST_DATA ?? '', file);
  const found = process.env.CK_TEST_DATA !== undefined && existsSync(path);
  return describeNeeding(name, found ? undefined : `CK_TEST_DATA to name a folder with ${file}`, () =>
    body(path),
  );
}
