import type { ReactNode } from 'react';
import type { Branch } from '#browser-client';
import type { Attempt, AuthorityChange, Difference } from '#protocol';
import { usePages } from '../../data/query.js';
import { Pager } from '../../parts/controls.js';
import { Changes } from '../../parts/diff.js';
import { Grantee, GrantsTable, PolicyTable, Under } from '../../parts/rules.js';
import { Loaded } from '../../parts/states.js';
import { Badge, JsonView, Text } from '../../parts/text.js';

const PAGE = 25;

/** The server ends a page early when its records are large. */
async function changesFrom(
  branch: Branch,
  { outcome, changed }: Attempt,
  offset: number,
  limit: number,
): Promise<Difference[]> {
  const found: Difference[] = [];
  while (found.length < limit && offset + found.length < changed) {
    const { changes } = await branch.attempt(outcome.id, {
      offset: offset + found.length,
      limit: limit - found.length,
    });
    if (changes.length === 0) break;
    found.push(...changes);
  }
  return found;
}

function Part({ kind, name, children }: { kind: string; name?: ReactNode; children?: ReactNode }): ReactNode {
  return (
    <article className="change">
      <h3>
        <Badge tone="info">{kind}</Badge> {name}
      </h3>
      {children}
    </article>
  );
}

function AuthorityPart({ change }: { change: AuthorityChange }): ReactNode {
  if (change.op === 'grant')
    return (
      <Part kind="New grant">
        <GrantsTable grants={[change.grant]} />
      </Part>
    );
  if (change.op === 'policy')
    return (
      <Part kind="New policy">
        <PolicyTable policy={change.policy} />
      </Part>
    );
  const name = (
    <span>
      <Grantee principal={change.principal} /> loses grants under <Under prefix={change.prefix} />
    </span>
  );
  return <Part kind="Withdrawal" name={name} />;
}

/** All that a Commit did, or that a held change would do: a reviewer must miss none of it. */
export function AttemptContent({ branch, attempt }: { branch: Branch; attempt: Attempt }): ReactNode {
  const { outcome, authority, schemas, effects, changed } = attempt;
  const pages = usePages<Difference, number>([outcome.id], {
    size: PAGE,
    fixed: true,
    cursorOf: (_, page) => page * PAGE,
    load: (offset = 0, limit) => changesFrom(branch, attempt, offset, limit),
  });
  if (changed + authority.length + schemas.length + effects.length === 0)
    return <p className="dim">It changes no record that this key may read, and no grant, rule or schema.</p>;
  return (
    <>
      {authority.map((change, index) => (
        <AuthorityPart key={index} change={change} />
      ))}
      {schemas.map(({ component, schema }) => (
        <Part key={component} kind="Schema" name={<Text mono>{component}</Text>}>
          <JsonView value={schema} />
        </Part>
      ))}
      <Loaded query={pages}>{(changes) => <Changes changes={changes} />}</Loaded>
      <Pager of={pages} />
      {effects.map(({ id, connector, payload }) => (
        <Part key={id} kind="Effect" name={<Text mono>{connector}</Text>}>
          <JsonView value={payload} />
        </Part>
      ))}
    </>
  );
}
