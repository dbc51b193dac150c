import type { Json } from '#protocol';
import { namedSchemas } from './applicators.js';
import { countOf, membersOf, textOf, type Keyword, type Site } from './site.js';

// Keywords that check no value themselves. Their arguments must still be what the draft says.

const DRAFT = 'https://json-schema.org/draft/2020-12/schema';

function declaration(accept: (argument: Json, site: Site) => unknown): Keyword {
  return (argument, site) => void accept(argument, site);
}

const text = declaration(textOf);
const count = declaration(countOf);
const flag = declaration((argument, site) => typeof argument === 'boolean' || site.expected('true or false'));
const subschema = declaration((_, site) => site.child(site.keyword));
const definitions = declaration(namedSchemas);
const anchor = declaration((argument, site) => {
  const name = textOf(argument, site);
  if (!/^[A-Za-z_][\w.-]*$/.test(name)) site.expected('a name of letters, digits, ".", "_" and "-"');
  site.anchor(name);
});

export const DECLARATIONS: Record<string, Keyword> = {
  $schema: declaration((uri, site) => uri === DRAFT || uri === `${DRAFT}#` || site.expected(DRAFT)),
  $id: declaration(
    (uri, site) => /^[^#]*#?$/.test(textOf(uri, site)) || site.expected('a URI without a fragment'),
  ),
  $vocabulary: declaration(
    (argument, site) =>
      membersOf(argument, site).every(([, required]) => typeof required === 'boolean') ||
      site.expected('an object of booleans'),
  ),
  $anchor: anchor,
  $dynamicAnchor: anchor,
  $defs: definitions,
  definitions,
  // Older drafts gave it a meaning. Ignoring it would silently enforce less than its author thinks.
  dependencies: declaration((_, site) =>
    site.expected('replaced by "dependentRequired" or "dependentSchemas"'),
  ),
  then: subschema,
  else: subschema,
  contentSchema: subschema,
  minContains: count,
  maxContains: count,
  $comment: text,
  title: text,
  description: text,
  format: text,
  contentEncoding: text,
  contentMediaType: text,
  deprecated: flag,
  readOnly: flag,
  writeOnly: flag,
  examples: declaration((argument, site) => Array.isArray(argument) || site.expected('an array')),
};
