import type { ReactNode } from 'react';
import { DISPOSITIONS, explainReason, type AttemptSummary } from '#protocol';
import { usePages } from '../../data/query.js';
import { Pager, Table, type Row } from '../../parts/controls.js';
import { Empty, Loaded } from '../../parts/states.js';
import { Badge, Principal, Time, TONES } from '../../parts/text.js';
import { href } from '../../route.js';
import type { TabProps } from './tab.js';

const PAGE = 50;

function rowOf(branch: string, { id, disposition, stage, reason, principal, time }: AttemptSummary): Row {
  const cells = [
    <Badge tone={TONES[disposition]}>{disposition}</Badge>,
    <a href={href('attempt', { branch, id })} className={reason ? undefined : 'dim'}>
      {reason ? explainReason(reason).meaning : 'Every check passed.'}
    </a>,
    reason && <span className="dim">{stage}</span>,
    <Principal did={principal} />,
    <Time at={time} />,
  ];
  return { key: id, cells };
}

export function Attempts({ branch, params }: TabProps): ReactNode {
  const disposition = DISPOSITIONS.find((each) => each === params.disposition);
  const pages = usePages<AttemptSummary, number>([disposition], {
    size: PAGE,
    cursorOf: ({ revision }) => revision,
    load: (before, limit) => branch.attempts({ disposition, before, limit }),
  });
  return (
    <>
      <div className="toolbar">
        <nav className="segments" aria-label="Disposition">
          {[undefined, ...DISPOSITIONS].map((each) => (
            <a
              key={each ?? ''}
              href={href('attempts', { branch: branch.name, disposition: each })}
              aria-current={each === disposition}
            >
              {each ?? 'All'}
            </a>
          ))}
        </nav>
        <Pager of={pages} labels={['Newer', 'Older']} />
      </div>
      <div className="card">
        <Loaded query={pages}>
          {(attempts) =>
            attempts.length === 0 ? (
              <Empty
                title={disposition ? `No attempt ended in ${disposition}` : 'This key can see no attempts'}
              />
            ) : (
              <Table
                columns={['Outcome', 'Why', '~Stopped at', 'Signed by', '~When#']}
                rows={attempts.map((each) => rowOf(branch.name, each))}
              />
            )
          }
        </Loaded>
      </div>
    </>
  );
}
