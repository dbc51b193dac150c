import type { ReactNode } from 'react';
import type { Attempt, MissingCause, Witness } from '#protocol';
import { Badge, JsonView, Principal, Time } from '../../parts/text.js';
import { href } from '../../route.js';

const CAUSES: Record<MissingCause, string> = {
  NotConfigured: 'The server has no such provider in its settings.',
  Timeout: 'The provider took too long.',
  Unreachable: 'The provider could not be reached.',
  BadAnswer: "The provider's answer was not a witness.",
  NotPublished: 'The dependency has no published version.',
};

function WitnessItem({ witness }: { witness: Witness }): ReactNode {
  switch (witness.type) {
    case 'approval':
      return (
        <li>
          <Badge tone="good">Approval</Badge> <Principal did={witness.key} /> approved{' '}
          <a href={href('attempt', { branch: witness.branch, id: witness.attempt })}>the held attempt</a>
        </li>
      );
    case 'dependency':
      return (
        <li>
          <Badge tone="info">Dependency</Badge> <code>{witness.name}</code> was at version {witness.version}
        </li>
      );
    case 'evaluator':
      return (
        <li>
          <Badge tone="info">Evaluator</Badge> <code>{witness.provider}</code>, signed by{' '}
          <Principal did={witness.key} />
          <span className="dim">
            {' '}
            · expiry <Time at={witness.expiresAt} />
          </span>
          <JsonView value={witness.claims} />
        </li>
      );
  }
}

export function Evidence({ attempt: { witnesses, outcome } }: { attempt: Attempt }): ReactNode {
  const { acquisition } = outcome.receipt;
  const missing = acquisition?.results.filter((result) => result.status === 'Missing') ?? [];
  if (witnesses.length + missing.length === 0)
    return (
      <p className="dim">{acquisition ? 'It asked for none.' : 'It stopped before any was taken in.'}</p>
    );
  return (
    <ul className="items">
      {witnesses.map((witness, index) => (
        <WitnessItem key={index} witness={witness} />
      ))}
      {missing.map(({ requirement, cause }) => (
        <li key={requirement}>
          <Badge tone="warn">Missing</Badge> {CAUSES[cause]}
        </li>
      ))}
    </ul>
  );
}
