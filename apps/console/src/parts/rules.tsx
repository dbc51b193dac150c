import type { ReactNode } from 'react';
import type { Grant, Policy, PolicyDecision } from '#protocol';
import { count } from '../format.js';
import { Table } from './controls.js';
import { Badge, Principal, Text, Time } from './text.js';

const DECISION_TONES = { Proceed: 'good', Reject: 'bad', Quarantine: 'warn' } as const;

export function Grantee({ principal }: Pick<Grant, 'principal'>): ReactNode {
  if (principal.startsWith('did:')) return <Principal did={principal} />;
  return <em>{principal === 'admin' ? 'Any admin' : 'The writer'}</em>;
}

export function Under({ prefix }: { prefix: string }): ReactNode {
  return prefix === '' ? <em>everything</em> : <Text mono>{prefix}</Text>;
}

export function GrantsTable({ grants }: { grants: readonly Grant[] }): ReactNode {
  const rows = grants.map(({ principal, actions, prefix, expiresAt }, key) => ({
    key,
    cells: [
      <Grantee principal={principal} />,
      <span className="chips">
        {actions.map((action) => (
          <Badge key={action}>{action === '*' ? 'every action' : action}</Badge>
        ))}
      </span>,
      <Under prefix={prefix} />,
      expiresAt === undefined ? <span className="dim">never</span> : <Time at={expiresAt} />,
    ],
  }));
  return <Table columns={['Who', 'May', 'Under', 'Expires#']} rows={rows} />;
}

const decisionOf = (decision: PolicyDecision): ReactNode => (
  <Badge tone={DECISION_TONES[decision]}>{decision}</Badge>
);

export function PolicyTable({
  policy: { rules, default: fallback = 'Proceed', migrators = [] },
}: {
  policy: Policy;
}): ReactNode {
  const rows = rules.map(({ name, when, unless, decision }, key) => ({
    key,
    cells: [
      <Text>{name}</Text>,
      <>
        <Text mono>{when}</Text>
        {unless && <div className="dim">unless there is evidence from {unless.join(' and ')}</div>}
      </>,
      decisionOf(decision),
    ],
  }));
  const otherwise = {
    key: -1,
    cells: [<em>Default</em>, <span className="dim">No rule applies</span>, decisionOf(fallback)],
  };
  return (
    <>
      <Table columns={['Rule', 'When', 'Decision#']} rows={[...rows, otherwise]} />
      {migrators.length > 0 && (
        <p className="dim" title={migrators.join('\n')}>
          It allows {count(migrators.length, 'migrator')}.
        </p>
      )}
    </>
  );
}
