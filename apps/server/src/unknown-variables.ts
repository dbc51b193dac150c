import { VARIABLES } from '#host';

/** These say where the settings are or how the CLI behaves, so no schema holds them. */
const OTHERS = ['CK_CONFIG', 'CK_DATA', 'CK_DEBUG', 'CK_URL'];

/** The `CK_*` variables that nothing reads. A misspelt one would leave its setting at the default unseen. */
export async function unknownVariables(env: NodeJS.ProcessEnv): Promise<string[]> {
  const given = Object.keys(env).filter((name) => /^CK_(?!TEST_)/.test(name) && env[name]);
  const kafka = given.some((name) => name.startsWith('CK_KAFKA_')) ? (await import('#kafka')).VARIABLES : {};
  const known = new Set([...OTHERS, ...Object.keys(VARIABLES), ...Object.values(kafka)]);
  return given.filter((name) => !known.has(name)).sort();
}
