import type { ReactNode } from 'react';
import type { OutboxEntry } from '#protocol';
import { useKernel } from '../../data/context.js';
import { useAction, usePages } from '../../data/query.js';
import { count } from '../../format.js';
import { Button, Card, Pager, Table, type Row } from '../../parts/controls.js';
import { Empty, Failure, Loaded, Notice } from '../../parts/states.js';
import { Badge, Text, Time } from '../../parts/text.js';
import { href } from '../../route.js';

const PAGE = 25;

function rowOf(entry: OutboxEntry, retry: (() => void) | undefined): Row {
  const { id, connector, branch, seq, state, attempts, error, due, time } = entry;
  const failing = state === 'pending' && attempts > 0;
  const cells = [
    <span className="mono" title={id}>
      {connector}
    </span>,
    <a href={href('history', { branch, at: seq })}>
      <Text>{branch}</Text>@{seq}
    </a>,
    <>
      <Badge tone={state === 'parked' ? 'bad' : failing ? 'warn' : 'plain'}>
        {failing ? 'failing' : state}
      </Badge>
      {attempts > 0 && (
        <span className="dim">
          {' '}
          {count(attempts, 'try', 'tries')}
          {due !== undefined && (
            <>
              , due <Time at={due} />
            </>
          )}
        </span>
      )}
      {error && (
        <div>
          <Text>{error}</Text>
        </div>
      )}
    </>,
    <Time at={time} />,
    (state === 'parked' || failing) && <Button onPress={retry}>Retry</Button>,
  ];
  return { key: id, cells };
}

export function Outbox(): ReactNode {
  const { client } = useKernel();
  const { data, error, busy, run } = useAction<{ retried: number }>();
  const pages = usePages<OutboxEntry, number>([], {
    size: PAGE,
    cursorOf: ({ turn }) => turn,
    load: (after, limit) => client.outbox.list({ after, limit }),
  });
  const retry = (ids?: string[]): (() => void) | undefined =>
    busy ? undefined : () => run(() => client.outbox.retry({ ids }));
  return (
    <Card
      title="Outbox"
      aside={!!pages.data?.length && <Button onPress={retry()}>Retry all that failed</Button>}
    >
      <Failure error={error} />
      {data && (
        <Notice tone={data.retried > 0 ? 'good' : 'info'}>
          {data.retried > 0
            ? `${count(data.retried, 'effect is', 'effects are')} due now.`
            : 'None has failed. An effect that is never tried needs its connector in the settings, and a relay running.'}
        </Notice>
      )}
      <Loaded query={pages}>
        {(entries) =>
          entries.length === 0 ? (
            <Empty title="No effect waits for delivery" />
          ) : (
            <Table
              columns={['Connector', 'Commit', 'State', '~Accepted#', 'Action#']}
              rows={entries.map((entry) => rowOf(entry, retry([entry.id])))}
            />
          )
        }
      </Loaded>
      <Pager of={pages} />
    </Card>
  );
}
