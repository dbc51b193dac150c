import { utf8Length } from './bytes.js';
import { KernelError } from './errors.js';
import { LIMITS } from './limits.js';

/** Segments joined by `/`, with `/`, `@` and `%` inside a segment percent-encoded. There is one spelling. */
export type Path = string;
/** A path that stands for itself and all below it, by whole segments. The empty prefix covers everything. */
export type Prefix = string;
/** `subject/branch`, encoded like a path. */
export type BranchName = string;
/** As people write it, or as raw segments. */
export type NameInput = string | readonly string[];

/** Authority and lifecycle live outside the state. Their names are reserved so that no record can pose as them. */
export const PROTECTED_COMPONENTS: readonly string[] = [
  'authority',
  'policy',
  'revocation',
  'issuer',
  'writer',
  'epoch',
  'dirSeq',
  'lifecycle',
  'createdFrom',
];

const ESCAPES: Record<string, string> = { '/': '%2F', '@': '%40', '%': '%25' };

function encodeSegment(segment: string): string {
  return segment.replace(/[/@%]/g, (character) => ESCAPES[character] ?? character);
}

export function segmentsOf(path: Path): string[] {
  if (path === '') return [];
  return path.split('/').map((segment) => segment.replace(/%(2F|40|25)/gi, decodeURIComponent));
}

/** The first segment, still encoded: a record's component or a branch's subject. */
export function firstSegment(path: Path): string {
  const end = path.indexOf('/');
  return end === -1 ? path : path.slice(0, end);
}

export function isUnder(path: Path, prefix: Prefix): boolean {
  return (
    prefix === '' ||
    (path.startsWith(prefix) && (path.length === prefix.length || path[prefix.length] === '/'))
  );
}

interface Shape {
  what: string;
  example: string;
  least: number;
  most: number;
  bytes: number;
}

const path = { most: LIMITS.pathSegments, bytes: LIMITS.pathBytes };
const SHAPES = {
  path: { ...path, what: 'record path', example: 'memory/notes/1', least: 2 },
  prefix: { ...path, what: 'path prefix', example: 'memory/notes', least: 0 },
  component: { ...path, what: 'component', example: 'memory', least: 1, most: 1 },
  branch: { what: 'branch name', example: 'ada/main', least: 2, most: 2, bytes: LIMITS.branchBytes },
  subject: { what: 'subject', example: 'ada', least: 1, most: 1, bytes: LIMITS.branchBytes },
} satisfies Record<string, Shape>;

export type NameKind = keyof typeof SHAPES;

function segmentCount(name: string): number {
  let count = name === '' ? 0 : 1;
  for (let at = name.indexOf('/'); at !== -1; at = name.indexOf('/', at + 1)) count += 1;
  return count;
}

/** Why `name` is not the one spelling of a name of this kind, if it is not. */
export function nameProblem(kind: NameKind, name: string): string | undefined {
  const { what, example, least, most, bytes } = SHAPES[kind];
  if (name.length * 3 > bytes && utf8Length(name) > bytes)
    return `A ${what} may be up to ${bytes} bytes. Use a shorter one.`;
  const segments = segmentCount(name);
  const problem = (text: string): string => `The ${what} ${JSON.stringify(name)} ${text}`;
  if (segments < least || segments > most) {
    const count = least === most ? `${least}` : `${least} to ${most}`;
    return problem(`must have ${count} segment${most === 1 ? '' : 's'}, like ${example}.`);
  }
  if (name.startsWith('/') || name.endsWith('/') || name.includes('//'))
    return problem('has an empty segment. Remove the extra "/".');
  if (!name.isWellFormed()) return problem('has half of a surrogate pair. Remove or complete it.');
  if (/@|%(?!2F|40|25)/.test(name)) return problem('has a bare "@" or "%". Write them as %40 and %25.');
  return undefined;
}

/** The one spelling of what a person or program gave. Throws `InvalidInput` with the remedy. */
export function toName(kind: NameKind, input: NameInput): string {
  const isText = (part: unknown): boolean => typeof part === 'string';
  if (!isText(input) && !(Array.isArray(input) && input.every(isText))) {
    throw new KernelError('InvalidInput', `A ${SHAPES[kind].what} is a string or an array of strings.`);
  }
  let name = typeof input === 'string' ? input.replaceAll('%2f', '%2F') : input.map(encodeSegment).join('/');
  if (kind === 'prefix' && typeof input === 'string') name = name.replace(/\/$/, '');
  // `['']` would otherwise join to the prefix that covers everything.
  if (name === '' && typeof input !== 'string' && input.length > 0) name = '/';
  const problem = nameProblem(kind, name);
  if (problem !== undefined) throw new KernelError('InvalidInput', problem);
  return name;
}
