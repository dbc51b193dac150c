import { useEffect, useRef, useState, type ReactNode } from 'react';
import type { ProjectionName, ReplayProgress, ReplayResult, Status } from '#protocol';
import { useKernel } from '../../data/context.js';
import { useAction } from '../../data/query.js';
import { count, number, span } from '../../format.js';
import { Button, Card, Table } from '../../parts/controls.js';
import { Failure, Notice } from '../../parts/states.js';
import { Badge, Text } from '../../parts/text.js';

type Lag = Status['projections'][number]['lag'];
type Ending = (ReplayResult & { check: boolean }) | 'stopped';

export const lagText = ({ events, more }: Lag): string => `${number(events)}${more ? '+' : ''}`;

function Ended({ ending }: { ending: Ending }): ReactNode {
  if (ending === 'stopped') return <Notice tone="info">Stopped. The next replay goes on from there.</Notice>;
  const { difference, check, events, projections } = ending;
  if (difference)
    return (
      <Notice tone="bad">
        <strong>The {difference.projection} projection differs from the log.</strong>{' '}
        <Text>{difference.detail}</Text> Rebuild it.
      </Notice>
    );
  const what = count(projections.length, 'projection');
  return (
    <Notice tone="good">
      {check
        ? `Checked ${what} against ${count(events, 'event')}: no difference.`
        : `Rebuilt ${what} from ${count(events, 'event')}.`}
    </Notice>
  );
}

export function Projections({ projections }: Pick<Status, 'projections'>): ReactNode {
  const { client } = useKernel();
  const [chosen, setChosen] = useState<readonly ProjectionName[]>([]);
  const [progress, setProgress] = useState<ReplayProgress>();
  const { data, error, busy, run } = useAction<Ending>();
  const stop = useRef<AbortController>(undefined);
  useEffect(() => () => stop.current?.abort(), []);

  async function replay(check: boolean): Promise<Ending> {
    const { signal } = (stop.current = new AbortController());
    setProgress(undefined);
    try {
      return { ...(await client.replay(chosen, { check, signal, onProgress: setProgress })), check };
    } catch (thrown) {
      if (signal.aborted) return 'stopped';
      throw thrown;
    }
  }
  const toggle = (name: ProjectionName): void =>
    setChosen(chosen.includes(name) ? chosen.filter((each) => each !== name) : [...chosen, name]);
  const rows = projections.map(({ name, events, lag, rebuilt }) => ({
    key: name,
    cells: [
      <label className="check">
        <input type="checkbox" checked={chosen.includes(name)} onChange={() => toggle(name)} /> {name}
        {rebuilt !== undefined && <Badge tone="info">{number(rebuilt)} rebuilt</Badge>}
      </label>,
      number(events),
      lag.events === 0 ? <span className="dim">none</span> : `${lagText(lag)}, ${span(lag.ms)}`,
    ],
  }));
  const which = chosen.length === 0 ? 'all' : chosen.length;
  return (
    <Card title="Projections" aside={<span className="dim">Reads go on during a replay</span>}>
      <Table columns={['Name', 'Events#', 'Lag#']} rows={rows} />
      <Failure error={error} />
      {data && <Ended ending={data} />}
      <footer>
        <Button off={busy} onPress={() => run(() => replay(true))}>
          Check {which}
        </Button>
        <Button off={busy} onPress={() => run(() => replay(false))}>
          Rebuild {which}
        </Button>
        {busy && <Button onPress={() => stop.current?.abort()}>Stop</Button>}
        {progress && (busy || progress.result) && (
          <div className="progress">
            <progress
              aria-label="Replay"
              value={progress.phase === 'comparing' ? undefined : progress.events}
              max={Math.max(1, progress.total)}
            />
            <span className="dim">
              {progress.phase === 'comparing'
                ? 'Comparing'
                : `${number(progress.events)} of ${count(progress.total, 'event')}`}
            </span>
          </div>
        )}
      </footer>
    </Card>
  );
}
