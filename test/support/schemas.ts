/** A schema for objects with this one field. */
export const named = (field: string) => ({
  type: 'object',
  required: [field],
  additionalProperties: false,
  properties: { [field]: { type: 'string' } },
});

/** A migrator of the component `profile`, between two such schemas. */
export const rename = (from: string, to: string) => ({
  schemas: [{ component: 'profile', to: named(to) }],
  steps: [{ op: 'rename' as const, under: 'profile', from: `/${from}`, to: `/${to}` }],
});
