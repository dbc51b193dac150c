import { isJsonObject, type Json } from '#protocol';
import type { Pattern } from '../pattern.js';
import { failure, type Check, type Evaluation, type Failure, type Seen, type Subschema } from './evaluate.js';
import { countOf, membersOf, textOf, type Keyword, type Site } from './site.js';

// Keywords that apply subschemas. They loop plainly, to keep the call stack of a deep value short.

function listOf(argument: Json, site: Site): Subschema[] {
  if (!Array.isArray(argument) || argument.length === 0)
    return site.expected('an array of one or more schemas');
  return argument.map((_, index) => site.child(site.keyword, index));
}

export function namedSchemas(argument: Json, site: Site): [string, Subschema][] {
  return membersOf(argument, site).map(([name]) => [name, site.child(site.keyword, name)]);
}

function neighbour(site: Site, keyword: string): Subschema | undefined {
  return site.schema[keyword] === undefined ? undefined : site.child(keyword);
}

function keysOf(argument: Json | undefined): string[] {
  return isJsonObject(argument) ? Object.keys(argument) : [];
}

function matches(pattern: Pattern, name: string, run: Evaluation): boolean {
  run.budget.spend(pattern.cost(name));
  return pattern.test(name);
}

/** Applies to each member the subschema that `select` gives for it, if any. */
function eachMember(select: (name: string, run: Evaluation, seen: Seen) => Subschema | undefined): Check {
  return (value, run, seen) => {
    if (!isJsonObject(value)) return undefined;
    for (const [name, member] of run.entries(value)) {
      const schema = select(name, run, seen);
      const failed = schema && run.applyToChild(schema, name, member, seen);
      if (failed) return failed;
    }
    return undefined;
  };
}

function eachItem(select: (index: number, seen: Seen) => Subschema | undefined): Check {
  return (value, run, seen) => {
    if (!Array.isArray(value)) return undefined;
    run.budget.spend(value.length);
    for (const [index, item] of value.entries()) {
      const schema = select(index, seen);
      const failed = schema && run.applyToChild(schema, index, item, seen);
      if (failed) return failed;
    }
    return undefined;
  };
}

function all(checks: Check[]): Check {
  return (value, run, seen) => {
    run.budget.spend(checks.length);
    let failed: Failure | undefined;
    for (const check of checks) if ((failed = check(value, run, seen))) break;
    return failed;
  };
}

function inPlace(schema: Subschema): Check {
  return (value, run, seen) => run.apply(schema, value, seen);
}

const reference: Keyword = (argument, site) => inPlace(site.reference(textOf(argument, site)));

export const APPLICATORS: Record<string, Keyword> = {
  $ref: reference,
  // A schema is one resource, so the dynamic scope has only one place to look.
  $dynamicRef: reference,
  allOf: (argument, site) => all(listOf(argument, site).map(inPlace)),
  anyOf(argument, site) {
    const schemas = listOf(argument, site);
    return (value, run, seen) => {
      let matched = false;
      for (const schema of schemas) {
        if (!run.apply(schema, value, seen)) matched = true;
        if (matched && seen === undefined) break;
      }
      return matched ? undefined : failure('matches nothing in "anyOf"');
    };
  },
  oneOf(argument, site) {
    const schemas = listOf(argument, site);
    return (value, run, seen) => {
      let count = 0;
      for (const schema of schemas) if (!run.apply(schema, value, seen)) count++;
      return count === 1 ? undefined : failure('does not match exactly one schema in "oneOf"');
    };
  },
  not(_, site) {
    const schema = site.child('not');
    return (value, run) => (run.apply(schema, value) ? undefined : failure('matches what "not" forbids'));
  },
  if(_, site) {
    const [condition, then, otherwise] = [site.child('if'), neighbour(site, 'then'), neighbour(site, 'else')];
    return (value, run, seen) => {
      const branch = run.apply(condition, value, seen) ? otherwise : then;
      return branch && run.apply(branch, value, seen);
    };
  },
  dependentSchemas: (argument, site) =>
    all(
      namedSchemas(argument, site).map(
        ([name, schema]): Check =>
          (value, run, seen) =>
            isJsonObject(value) && Object.hasOwn(value, name) ? run.apply(schema, value, seen) : undefined,
      ),
    ),
  properties(argument, site) {
    const schemas = new Map(namedSchemas(argument, site));
    return eachMember((name) => schemas.get(name));
  },
  patternProperties: (argument, site) =>
    all(
      namedSchemas(argument, site).map(([source, schema]) => {
        const pattern = site.pattern(source);
        return eachMember((name, run) => (matches(pattern, name, run) ? schema : undefined));
      }),
    ),
  additionalProperties(_, site) {
    const schema = site.child(site.keyword);
    const named = new Set(keysOf(site.schema.properties));
    const patterns = keysOf(site.schema.patternProperties).map((source) => site.pattern(source));
    return eachMember((name, run) =>
      named.has(name) || patterns.some((pattern) => matches(pattern, name, run)) ? undefined : schema,
    );
  },
  propertyNames(_, site) {
    const schema = site.child(site.keyword);
    return (value, run) => {
      const bad = isJsonObject(value)
        ? run.entries(value).find(([name]) => run.apply(schema, name))
        : undefined;
      return bad && { place: [bad[0]], problem: 'has a name that "propertyNames" does not allow' };
    };
  },
  prefixItems(argument, site) {
    const schemas = listOf(argument, site);
    return eachItem((index) => schemas[index]);
  },
  items(_, site) {
    const schema = site.child(site.keyword);
    const start = Array.isArray(site.schema.prefixItems) ? site.schema.prefixItems.length : 0;
    return eachItem((index) => (index < start ? undefined : schema));
  },
  contains(_, site) {
    const schema = site.child(site.keyword);
    const { minContains = 1, maxContains = Number.MAX_SAFE_INTEGER } = site.schema;
    const [least, most] = [countOf(minContains, site), countOf(maxContains, site)];
    return (value, run, seen) => {
      if (!Array.isArray(value)) return undefined;
      let count = 0;
      for (const [index, item] of value.entries()) if (!run.applyToChild(schema, index, item, seen)) count++;
      if (count >= least && count <= most) return undefined;
      return failure(`has too ${count < least ? 'few' : 'many'} items that match "contains"`);
    };
  },
};

/** These judge what all other keywords of their subschema have left alone. */
export const LEFTOVERS: Record<string, Keyword> = {
  unevaluatedProperties(_, site) {
    const schema = site.child(site.keyword);
    return eachMember((name, _run, seen) => (seen?.has(name) ? undefined : schema));
  },
  unevaluatedItems(_, site) {
    const schema = site.child(site.keyword);
    return eachItem((index, seen) => (seen?.has(index) ? undefined : schema));
  },
};
