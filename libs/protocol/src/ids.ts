import { z } from 'zod';

/** The stream revision that opened the allocation, a hyphen, and a hash that never returns. */
export type Scope = string;

/** A key chooses part of what is hashed, and could search a shorter hash for one scope on two branches. */
export const SCOPE_DIGITS = 40;

/** Well-formed, and no allocation's. It stands in where an id is needed and nothing is meant by it. */
export const NO_SCOPE: Scope = `0-${'0'.repeat(SCOPE_DIGITS)}`;

const NUMBER = '(?:0|[1-9][0-9]{0,14})';
const SCOPE = `${NUMBER}-[0-9a-f]{${SCOPE_DIGITS}}`;

/** The three families of names in one allocation scope, each with its own counter, and their letters. */
const LETTERS = { proposals: 'p', effects: 'e', actions: 'a' } as const;
export type IdFamily = keyof typeof LETTERS;

function idSchema(...families: IdFamily[]): z.ZodString {
  const letters = families.map((family) => LETTERS[family]);
  const letter = letters.length === 1 ? letters.join() : `[${letters.join('')}]`;
  const examples = letters.map((each) => `<scope>.${each}0`).join(' or ');
  return z.string().regex(new RegExp(`^${SCOPE}\\.${letter}${NUMBER}$`), `Expected an id like ${examples}`);
}

export const scopeSchema = z.string().regex(new RegExp(`^${SCOPE}$`), 'Expected an allocation scope');
export const proposalIdSchema = idSchema('proposals');
export const effectIdSchema = idSchema('effects');
export const proposalOrEffectIdSchema = idSchema('proposals', 'effects');
export const actionIdSchema = idSchema('actions');

export function formatId(family: IdFamily, scope: Scope, number: number): string {
  return `${scope}.${LETTERS[family]}${number}`;
}

/** Splits an id that has passed its schema. */
export function parseId(id: string): { scope: Scope; number: number } {
  const dot = id.indexOf('.');
  return { scope: id.slice(0, dot), number: Number(id.slice(dot + 2)) };
}

export function isEffectId(id: string): boolean {
  return effectIdSchema.safeParse(id).success;
}

export function revisionOfScope(scope: Scope): number {
  return Number.parseInt(scope, 10);
}
