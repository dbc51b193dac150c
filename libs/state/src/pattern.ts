import { RE2JS, RE2JSException } from 're2js';
import { DerivationError, quote } from './errors.js';

const PATTERN_LIMITS = { length: 1024, groups: 100, weight: 50_000 } as const;
const INSTRUCTIONS_PER_STEP = 8;
const START_STEPS = 10;

/** A regular expression that runs in linear time. */
export interface Pattern {
  /** Whether it matches anywhere in the text. */
  test(text: string): boolean;
  /** The steps that `test` takes at worst, to be paid beforehand. */
  cost(text: string): number;
}

function count(source: string, pattern: RegExp): number {
  return source.match(pattern)?.length ?? 0;
}

/** Unicode classes, and above all case folding of wide ranges, are slow to compile into few instructions. */
function sourceWeight(source: string): number {
  const foldedRanges = /\(\?[a-zU]*i/.test(source) ? count(source, /-(\\[xu]|[\u0080-\uffff])/g) : 0;
  return source.length + 100 * count(source, /\\p/gi) + 2000 * foldedRanges;
}

const ESCAPE = /\\(?:u([dD][89abAB][\da-fA-F]{2})\\u([dD][c-fC-F][\da-fA-F]{2})|.)/gs;

/** The library would take a surrogate pair for two characters, and `\k` or `\10` for plain text. */
function fromEcmascript(source: string): string {
  const joined = source.replace(ESCAPE, (escape, high?: string, low?: string) => {
    if (/^.[k1-9]/.test(escape)) throw new RE2JSException('a backreference');
    return high && low ? String.fromCharCode(parseInt(high, 16), parseInt(low, 16)) : escape;
  });
  return RE2JS.translateRegExp(joined);
}

/** The patterns of one schema or policy. They share one limit on the work of compiling them. */
export class PatternSet {
  /** About the number of instructions compiled so far. */
  weight = 0;
  private readonly compiled = new Map<string, Pattern>();

  /** JSON Schema's patterns are ECMAScript's, which spells some escapes differently. */
  constructor(private readonly dialect: 'ecmascript' | 're2') {}

  compile(source: string): Pattern {
    let pattern = this.compiled.get(source);
    if (pattern === undefined) this.compiled.set(source, (pattern = this.build(source)));
    return pattern;
  }

  private build(source: string): Pattern {
    if (source.length > PATTERN_LIMITS.length || count(source, /\(/g) > PATTERN_LIMITS.groups) {
      throw new DerivationError(
        `The pattern ${quote(source)} has more than ${PATTERN_LIMITS.length} characters or ${PATTERN_LIMITS.groups} groups. Shorten it.`,
      );
    }
    this.addWeight(source, sourceWeight(source));
    const program = this.parse(source);
    const size = program.programSize();
    this.addWeight(source, size);
    return {
      // The library's own `test` would keep up to 8 MiB of automaton for each pattern.
      test: (text) => program.matcher(text).find(),
      cost: (text) => START_STEPS + Math.ceil(((text.length + 1) * size) / INSTRUCTIONS_PER_STEP),
    };
  }

  private parse(source: string): RE2JS {
    try {
      return RE2JS.compile(this.dialect === 're2' ? source : fromEcmascript(source));
    } catch (error) {
      if (!(error instanceof RE2JSException)) throw error;
      throw new DerivationError(
        `The pattern ${quote(source)} is not valid: ${quote(error.message)}. Use RE2 syntax, which has no lookaround or backreferences.`,
      );
    }
  }

  private addWeight(source: string, weight: number): void {
    this.weight += weight;
    if (this.weight <= PATTERN_LIMITS.weight) return;
    throw new DerivationError(
      `With ${quote(source)}, the patterns are too large to compile. Use fewer, or smaller repeat counts.`,
    );
  }
}
