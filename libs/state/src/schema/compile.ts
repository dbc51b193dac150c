import { canonicalJson, isJsonObject, LIMITS, utf8Length, type Json, type JsonObject } from '#protocol';
import { isDeeperThan } from '../bounds.js';
import { DerivationError, quote } from '../errors.js';
import { PatternSet } from '../pattern.js';
import { pointerStep, valueAt } from '../pointer.js';
import { APPLICATORS, LEFTOVERS } from './applicators.js';
import { ASSERTIONS } from './assertions.js';
import { DECLARATIONS } from './declarations.js';
import { failure, type Subschema } from './evaluate.js';
import type { Site } from './site.js';

// Schemas come from proposers, so they are interpreted under a budget and never turned into code. Code
// generators such as Ajv cannot be metered, overflow the stack on wide schemas, and misjudge members named
// `__proto__`, `constructor` or `valueOf`.

/** In the order in which they are checked. */
const KEYWORDS = Object.entries({ ...DECLARATIONS, ...ASSERTIONS, ...APPLICATORS, ...LEFTOVERS });

/** Every subschema is filed under its pointer, so a long name above many of them would cost their product. */
const POINTER_LENGTH = 2048;

export interface CompiledSchema {
  readonly root: Subschema;
  readonly patternWeight: number;
}

interface Reference {
  readonly target: string;
  readonly at: string;
  /** Filled in once the whole schema is known, since a target may come later or enclose the reference. */
  readonly alias: Subschema;
}

function decodeFragment(fragment: string): string | undefined {
  try {
    return decodeURIComponent(fragment);
  } catch {
    return undefined;
  }
}

class Compiler {
  /** By JSON Pointer, which is empty or starts with `/`, and by anchor, which does neither. */
  private readonly subschemas = new Map<string, Subschema>();
  private readonly references: Reference[] = [];
  private readonly patterns = new PatternSet('ecmascript');

  compile(schema: Json): CompiledSchema {
    const root = this.subschema(schema, '');
    const id = isJsonObject(schema) && typeof schema.$id === 'string' ? schema.$id.replace(/#$/, '') : '';
    for (const reference of this.references) Object.assign(reference.alias, this.resolve(reference, id));
    return { root, patternWeight: this.patterns.weight };
  }

  private resolve({ target, at }: Reference, id: string): Subschema {
    const [base, ...fragment] = target.split('#');
    const name = base === '' || base === id ? decodeFragment(fragment.join('#')) : undefined;
    const found = name === undefined ? undefined : this.subschemas.get(name);
    if (found !== undefined) return found;
    throw new DerivationError(
      `${quote(at)} must name a subschema of this schema, such as "#/$defs/name". Nothing is fetched.`,
    );
  }

  private subschema(schema: Json | undefined, pointer: string): Subschema {
    if (pointer.length > POINTER_LENGTH) {
      throw new DerivationError(
        `${quote(pointer)} is more than ${POINTER_LENGTH} characters long. Use shorter names.`,
      );
    }
    const known = this.subschemas.get(pointer);
    if (known !== undefined) return known;
    const compiled: Subschema = { checks: [], tracksSeen: false };
    this.subschemas.set(pointer, compiled);
    if (schema === false) compiled.checks.push(() => failure('is not allowed'));
    else if (isJsonObject(schema)) this.addKeywords(schema, pointer, compiled);
    else if (schema !== true) throw new DerivationError(`${quote(pointer)} must be an object or a boolean.`);
    return compiled;
  }

  private addKeywords(schema: JsonObject, pointer: string, compiled: Subschema): void {
    if (pointer !== '' && schema.$id !== undefined) {
      throw new DerivationError(
        `${quote(pointer)} has an "$id", which only the root may have. Use "$anchor".`,
      );
    }
    for (const [keyword, build] of KEYWORDS) {
      const argument = schema[keyword];
      if (argument === undefined) continue;
      const check = build(argument, this.site(schema, pointer, keyword, compiled));
      if (check !== undefined) compiled.checks.push(check);
      compiled.tracksSeen ||= Object.hasOwn(LEFTOVERS, keyword);
    }
  }

  private site(schema: JsonObject, pointer: string, keyword: string, compiled: Subschema): Site {
    const at = pointer + pointerStep(keyword);
    const expected = (what: string): never => {
      throw new DerivationError(`${quote(at)} must be ${what}.`);
    };
    return {
      keyword,
      schema,
      expected,
      child: (...tokens) =>
        this.subschema(valueAt(schema, tokens.map(String)), pointer + tokens.map(pointerStep).join('')),
      reference: (target) => {
        const alias: Subschema = { checks: [], tracksSeen: false };
        this.references.push({ target, at, alias });
        return alias;
      },
      anchor: (name) => {
        if ((this.subschemas.get(name) ?? compiled) !== compiled) expected('a name that no other anchor has');
        this.subschemas.set(name, compiled);
      },
      pattern: (source) => this.patterns.compile(source),
    };
  }
}

export function checkSchemaSize(component: string, schema: Json): void {
  if (!isDeeperThan(schema, LIMITS.valueDepth) && utf8Length(canonicalJson(schema)) <= LIMITS.schemaBytes)
    return;
  throw new DerivationError(
    `The schema of ${quote(component)} is larger than ${LIMITS.schemaBytes} bytes or nested more than ${LIMITS.valueDepth} levels deep. Share its parts through "$defs".`,
  );
}

export function compileSchema(component: string, schema: Json): CompiledSchema {
  checkSchemaSize(component, schema);
  try {
    return new Compiler().compile(schema);
  } catch (error) {
    if (!(error instanceof DerivationError)) throw error;
    throw new DerivationError(
      `The schema of ${quote(component)} is not a usable JSON Schema (draft 2020-12). ${error.message}`,
    );
  }
}
