import { z } from 'zod';

/** `<revision>-<24 hex digits>`: the stream revision that opened the allocation, then a hash that never returns. */
export type Scope = string;

/** Well-formed, and no allocation's. It stands in where an id is needed and nothing is meant by it. */
export const NO_SCOPE: Scope = `0-${'0'.repeat(24)}`;

const NUMBER = '(?:0|[1-9][0-9]{0,14})';
const SCOPE = `${NUMBER}-[0-9a-f]{24}`;

/** The three families of names in one allocation scope, each with its own counter, and their letters. */
const LETTERS = { proposals: 'p', effects: 'e', actions: 'a' } as const;
export type IdFamily = keyof typeof LETTERS;

function idSchema(family: IdFamily): z.ZodString {
  const letter = LETTERS[family];
  return z
    .string()
    .regex(new RegExp(`^${SCOPE}\\.${letter}${NUMBER}$`), `Expected an id like <scope>.${letter}0`);
}

export const scopeSchema = z.string().regex(new RegExp(`^${SCOPE}$`), 'Expected an allocation scope');
export const proposalIdSchema = idSchema('proposals');
export const effectIdSchema = idSchema('effects');
export const actionIdSchema = idSchema('actions');

export function formatId(family: IdFamily, scope: Scope, number: number): string {
  return `${scope}.${LETTERS[family]}${number}`;
}

/** Splits an id that has passed its schema. */
export function parseId(id: string): { scope: Scope; number: number } {
  const dot = id.indexOf('.');
  return { scope: id.slice(0, dot), number: Number(id.slice(dot + 2)) };
}

export function revisionOfScope(scope: Scope): number {
  return Number.parseInt(scope, 10);
}
