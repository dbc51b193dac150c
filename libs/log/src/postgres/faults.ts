import pg from 'pg';
import { causeOf, codeOf, isLogError, LogSetupError, LogUnavailableError } from '../errors.js';
import { isPostgresSettingsFault } from '../settings-faults.js';

/** What to do about each class of SQLSTATE that no retry mends. */
const REMEDIES: readonly (readonly [RegExp, string])[] = [
  [/^28/, "Check the user and password in the URL, and the server's pg_hba.conf."],
  [/^3D/, 'Create the database, or correct its name in the URL.'],
  [/^42501/, 'Grant this user the right that it lacks.'],
  [/^(0A|22|23|2D|3F|42|XX00[12])/, 'Use PostgreSQL 12 or later, with the schema ck_log as it was created.'],
];

export function postgresFault(name: string, error: unknown): Error {
  if (isLogError(error)) return error;
  const cause = causeOf(error);
  const state = error instanceof pg.DatabaseError ? codeOf(error) : '';
  const remedy = REMEDIES.find(([states]) => states.test(state))?.[1];
  if (remedy !== undefined) return new LogSetupError(`${name} refused a request (${cause}). ${remedy}`);
  if (isPostgresSettingsFault(cause)) {
    return new LogSetupError(
      `${name} cannot be used (${cause}). Check the password and TLS settings in the URL.`,
    );
  }
  return new LogUnavailableError(
    `${name} is unavailable (${cause}). Check that the server is up and has disk space, then try again.`,
  );
}
