import { Environment } from '@marcbachmann/cel-js';
import { isUnder } from '#protocol';
import { AuthorityView, ChangeView, EffectView, VARIABLE_TYPES } from './variables.js';

const ARITHMETIC: Record<string, (a: number, b: number) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
};

function createEnvironment(): Environment {
  const environment = new Environment({ homogeneousAggregateLiterals: false, limits: { maxDepth: 100 } })
    .registerType('Change', { ctor: ChangeView, fields: ChangeView.fields })
    .registerType('Effect', { ctor: EffectView, fields: EffectView.fields })
    .registerType('AuthorityChange', { ctor: AuthorityView, fields: AuthorityView.fields })
    // A trailing slash would otherwise make a rule that silently never applies.
    .registerFunction('string.under(string): bool', (path: string, prefix: string) =>
      isUnder(path, prefix.endsWith('/') ? prefix.slice(0, -1) : prefix),
    );
  for (const [name, type] of Object.entries(VARIABLE_TYPES)) environment.registerVariable(name, type);
  // JSON numbers are doubles, and nobody expects `c.before.count + 1` to need `1.0`.
  for (const [operator, apply] of Object.entries(ARITHMETIC)) {
    const mixed = (a: number | bigint, b: number | bigint): number => apply(Number(a), Number(b));
    environment.registerOperator(`double ${operator} int: double`, mixed);
    environment.registerOperator(`int ${operator} double: double`, mixed);
  }
  return environment.registerOperator('double % double: double', (a: number, b: number) => a % b);
}

let environment: Environment | undefined;

/** Made on first use, so that a branch without rules never pays for it. */
export function celEnvironment(): Environment {
  return (environment ??= createEnvironment());
}
