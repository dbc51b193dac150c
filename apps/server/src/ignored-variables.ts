import { unknownVariables } from '#host';

/** The `CK_*` variables that this server does not read, Kafka's included. */
export async function ignoredVariables(env: NodeJS.ProcessEnv): Promise<string[]> {
  const given = Object.keys(env).filter((name) => name.startsWith('CK_KAFKA_') && env[name]);
  const known: string[] = given.length > 0 ? Object.values((await import('#kafka')).VARIABLES) : [];
  return [...unknownVariables(env), ...given.filter((name) => !known.includes(name))].sort();
}
