import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import reactHooks from 'eslint-plugin-react-hooks';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// Imports point one way: each place lists the libraries that it may use.
const CORE = ['protocol', 'canon', 'state', 'kernel'];
const MAY_IMPORT = {
  'libs/protocol': ['sha256', 'ed25519'],
  'libs/canon': ['protocol'],
  'libs/state': ['protocol'],
  'libs/kernel': ['protocol', 'canon', 'state'],
  'libs/verify': CORE,
  'libs/log': [],
  'libs/keys': ['protocol', 'canon'],
  'libs/runtime': [...CORE, 'log', 'verify'],
  'libs/projections': ['protocol', 'kernel', 'log'],
  'libs/kafka': ['protocol', 'canon'],
  'libs/client': ['protocol', 'proofs', 'canon', 'keys', 'kafka'],
  'libs/host': [...CORE, 'proofs', 'log', 'keys', 'runtime', 'projections', 'verify', 'client', 'sdk'],
  'libs/langgraph': ['sdk'],
  'apps/console': ['protocol', 'canon', 'browser-client', 'verify'],
  'apps/mcp': ['sdk'],
  'apps/server': [...CORE, 'log', 'keys', 'runtime', 'projections', 'kafka', 'host'],
  'apps/cli': ['protocol', 'canon', 'keys', 'client', 'host', 'verify', 'server', 'mcp'],
};
const PURE = ['libs/protocol', 'libs/canon', 'libs/state', 'libs/kernel', 'libs/verify'];

function importRule(place, allowed) {
  const foreign = `^#(?!(${allowed.join('|')})$)`;
  const direction = `${place} may import only: ${allowed.join(', ') || 'nothing of ours'}.`;
  const patterns = [
    { regex: foreign, message: direction },
    { regex: '^\\..*/(src|libs|apps)/', message: 'Reach another library through its #name.' },
  ];
  if (place !== 'apps/server')
    patterns.push({ regex: '^@nestjs/', message: 'NestJS only wires the server.' });
  if (PURE.includes(place)) patterns.push({ regex: '^node:', message: `${place} does no I/O.` });
  return {
    files: [`${place}/src/**/*.{ts,tsx}`],
    ignores: ['libs/protocol/src/crypto/*-native.ts'],
    rules: {
      'no-restricted-imports': ['error', { patterns }],
      'no-restricted-syntax': [
        'error',
        { selector: `ImportExpression[source.value=/${foreign}/]`, message: direction },
      ],
    },
  };
}

export default defineConfig(
  { ignores: ['dist', '.cache', '.ck'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['{apps,libs,tools}/*/src/**/*.{ts,tsx}'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
      eqeqeq: 'error',
    },
  },
  {
    files: ['**/*.ts'],
    rules: { '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }] },
  },
  { files: ['apps/console/src/**/*.{ts,tsx}'], extends: [reactHooks.configs.flat.recommended] },
  Object.entries(MAY_IMPORT).map(([place, allowed]) => importRule(place, allowed)),
  {
    files: PURE.map((place) => `${place}/src/**/*.ts`),
    rules: {
      'no-restricted-properties': [
        'error',
        { object: 'Date', property: 'now', message: 'Time is an argument here.' },
        { object: 'Math', property: 'random', message: 'Randomness is an argument here.' },
      ],
    },
  },
);
