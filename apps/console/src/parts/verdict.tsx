import type { ReactNode } from 'react';
import { explainReason, type Outcome } from '#protocol';
import { href } from '../route.js';
import { Notice } from './states.js';
import { Text, TONES } from './text.js';

/** How a proposal made from this page ended. `done` says what a Commit means here. */
export function Verdict({ outcome, done }: { outcome: Outcome; done: string }): ReactNode {
  return (
    <Notice tone={TONES[outcome.disposition]}>
      {outcome.disposition === 'Commit' ? (
        `${done} as head ${outcome.head.seq}.`
      ) : (
        <>
          <strong>{explainReason(outcome.reason).meaning}</strong> <Text>{outcome.detail}</Text>
        </>
      )}{' '}
      <a href={href('attempt', { branch: outcome.receipt.branch, id: outcome.id })}>See the receipt</a>
    </Notice>
  );
}
