import type { ReactNode } from 'react';
import type { RouteOutput, Status } from '#protocol';
import { useKernel } from '../../data/context.js';
import { useQuery } from '../../data/query.js';
import { number, span } from '../../format.js';
import { Card } from '../../parts/controls.js';
import { Empty, Loaded, Notice } from '../../parts/states.js';
import { Chart, totalOf } from './chart.js';
import { Outbox } from './outbox.js';
import { lagText, Projections } from './projections.js';

const RATE_WINDOW_MS = 60_000;
const WORRYING_LAG_MS = 30_000;

type Activity = RouteOutput<'activity'>;

function Tile({
  name,
  value,
  note,
  alarm,
}: {
  name: string;
  value: string;
  note: string;
  alarm?: boolean;
}): ReactNode {
  return (
    <section className={`card tile ${alarm ? 'bad' : ''}`} aria-label={name}>
      <h2>{name}</h2>
      <strong>{value}</strong>
      <span className="dim">{note}</span>
    </section>
  );
}

function Throughput({ activity: { buckets, bucketMs } }: { activity: Activity }): ReactNode {
  const { now } = useKernel();
  const recent = buckets.slice(-Math.ceil(RATE_WINDOW_MS / bucketMs));
  // The last bucket is still filling.
  const filled = Math.min(bucketMs, Math.max(0, now - (recent.at(-1)?.time ?? now)));
  const seconds = Math.max(1, ((recent.length - 1) * bucketMs + filled) / 1000);
  const rate = recent.reduce((sum, bucket) => sum + totalOf(bucket), 0) / seconds;
  const value = rate.toLocaleString('en', { maximumFractionDigits: rate < 10 ? 2 : 0 });
  return <Tile name="Throughput" value={value} note="decisions a second, last minute" />;
}

function Backlog({ status: { projections, outbox } }: { status: Status }): ReactNode {
  const [worst] = projections.map(({ lag }) => lag).sort((a, b) => b.events - a.events);
  const sum = (field: 'pending' | 'parked'): number => outbox.reduce((total, each) => total + each[field], 0);
  return (
    <>
      <Tile
        name="Projection lag"
        value={worst ? lagText(worst) : '–'}
        note={worst?.events ? `events, the oldest ${span(worst.ms)}` : 'events behind the log'}
        alarm={!!worst && worst.ms > WORRYING_LAG_MS}
      />
      <Tile
        name="Undelivered"
        value={number(sum('pending') + sum('parked'))}
        note={`effects, ${number(sum('parked'))} parked`}
        alarm={sum('parked') > 0}
      />
    </>
  );
}

function Dashboard(): ReactNode {
  const { client } = useKernel();
  const activity = useQuery([], () => client.session.read('activity', {}));
  const status = useQuery([], () => client.status());
  const lag = activity.data?.consumerLag;
  return (
    <>
      {status.data?.stopped.map(({ stream, revision }) => (
        <Notice key={stream} tone="bad">
          Event {revision} of the stream <code>{stream}</code> is damaged, and its branch has stopped. Run{' '}
          <code>ck fsck</code>.
        </Notice>
      ))}
      <div className="tiles">
        {activity.data && <Throughput activity={activity.data} />}
        {lag !== undefined && (
          <Tile
            name="Consumer lag"
            value={lag === null ? '–' : number(lag)}
            note={lag === null ? 'Kafka is not set up, or is silent' : 'proposals waiting in Kafka'}
          />
        )}
        {status.data && <Backlog status={status.data} />}
      </div>
      <Card
        title="Decisions"
        aside={activity.data && <span className="dim">Each bar is {span(activity.data.bucketMs)}</span>}
      >
        <Loaded query={activity}>{(data) => <Chart {...data} />}</Loaded>
      </Card>
      <div className="columns">
        <Outbox />
        <Loaded query={status}>{(data) => <Projections projections={data.projections} />}</Loaded>
      </div>
    </>
  );
}

export function Operations(): ReactNode {
  const { isAdmin } = useKernel();
  return (
    <>
      <div className="heading">
        <h1>Operations</h1>
      </div>
      {isAdmin ? (
        <Dashboard />
      ) : (
        <div className="card">
          <Empty title="This page is for admins">
            Sign out, and open the link that <code>ck console</code> prints.
          </Empty>
        </div>
      )}
    </>
  );
}
