import { VARIABLES } from './settings.js';

/** These say where the settings are or how the CLI behaves, so no schema holds them. */
const OTHERS = ['CK_CONFIG', 'CK_DATA', 'CK_DEBUG', 'CK_URL'];

/**
 * The `CK_*` variables that nothing reads. A misspelt one would leave its setting at the default unseen.
 * Kafka's are left to the server, which alone reads them.
 */
export function unknownVariables(env: Readonly<Record<string, string | undefined>>): string[] {
  const known = new Set([...OTHERS, ...Object.keys(VARIABLES)]);
  return Object.keys(env).filter(
    (name) => /^CK_(?!TEST_|KAFKA_)/.test(name) && env[name] && !known.has(name),
  );
}
