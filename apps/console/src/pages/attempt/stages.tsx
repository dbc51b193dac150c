import type { ReactNode } from 'react';
import { ACT_CHECKS, PREP_STAGES, type Mark, type Receipt, type Stage } from '#protocol';

const MEANINGS: Record<Mark, string> = {
  Pass: 'passed',
  Fail: 'failed',
  Missing: 'evidence missing',
  Quarantine: 'held for review',
  NE: 'not evaluated',
};

function Strip({
  title,
  stages,
  marks,
}: {
  title: string;
  stages: readonly Stage[];
  marks?: readonly Mark[];
}): ReactNode {
  return (
    <div className="phase">
      <h3>{title}</h3>
      <ol className="strip" aria-label={title}>
        {stages.map((stage, index) => {
          const mark = marks?.[index] ?? 'NE';
          return (
            <li key={stage} className={mark} title={MEANINGS[mark]}>
              {stage}
              <span className="spoken">: {MEANINGS[mark]}</span>
            </li>
          );
        })}
      </ol>
    </div>
  );
}

/** A receipt from preparation has no activation vector: none of those checks ran. */
export function Stages({ receipt }: { receipt: Receipt }): ReactNode {
  return (
    <>
      <Strip title="Preparation" stages={PREP_STAGES} marks={receipt.preparation} />
      <Strip
        title="Activation"
        stages={ACT_CHECKS}
        marks={'activation' in receipt ? receipt.activation : undefined}
      />
    </>
  );
}
