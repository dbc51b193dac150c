import { expect } from 'vitest';
import { standardDocument, standardNQuads } from '#canon';
import { loadSettings } from '#host';
import { DataFolder } from '#keys';
import { policyProblem } from '#kernel';
import { commandSchema, migratorSchema, policySchema, randomNonce } from '#protocol';
import { scratch } from '../../support/scratch.js';
import { BLOCKS, blockWith, type Block } from './pages.js';

type Check = (text: string) => void;

const rules: Check = (text) => {
  const json = JSON.parse(text);
  expect(policyProblem(policySchema.parse('rules' in json ? json : { rules: [json] }))).toBeUndefined();
};

const connectors: Check = (text) => {
  const settings = loadSettings(new DataFolder(scratch()), {}, { CK_CONNECTORS: text });
  expect(settings.connectors).toEqual(JSON.parse(text));
};

const migrator: Check = (text) => {
  const json = JSON.parse(text.replace(/<digest.*?>/, '0'.repeat(64)));
  expect(migratorSchema.parse(json)).toEqual(json);
};

const allocation: Check = (text) => {
  const json = JSON.parse(text.replace('<nonce>', randomNonce()).replace('ck-…', 'ck-0123456789abcdef'));
  expect(commandSchema.parse(json)).toEqual(json);
};

const payload: Check = (text) => {
  const { transition } = JSON.parse(text);
  expect(transition).toEqual({ ...standardDocument({ kind: transition.kind }), '…': expect.any(String) });
};

const standardShape: Check = (text) => {
  const json = JSON.parse(text);
  const fields = Object.fromEntries(Object.entries(json).filter(([name]) => !name.startsWith('@')));
  expect(standardDocument(fields)).toEqual(json);
  expect(standardNQuads(fields)).toBe(blockWith('docs/canonicalization.md', 'v1:epoch>').code);
};

/** The JSON that shows a shape and is no step of a guide, each with its check against the product. */
export const SHAPES = new Map<Block, Check>([
  ...BLOCKS.filter(({ language, code }) => language === 'json' && code.includes('"when"')).map(
    (block) => [block, rules] as const,
  ),
  [blockWith('docs/effects.md', '"webhook"'), connectors],
  [blockWith('docs/state.md', '"loss"'), migrator],
  [blockWith('docs/wire-format.md', '"Allocate"'), allocation],
  [blockWith('docs/wire-format.md', '"transition"'), payload],
  [blockWith('docs/canonicalization.md', '"@context"'), standardShape],
]);
