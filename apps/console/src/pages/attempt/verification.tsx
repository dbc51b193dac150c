import { useEffect, useRef, useState, type ReactNode } from 'react';
import type { Client } from '#browser-client';
import { hasCode, type Attempt, type Outcome } from '#protocol';
import type { Finding, Level, Report } from '#verify';
import { pause } from '../../data/connection.js';
import { useKernel } from '../../data/context.js';
import { useAction, useQuery } from '../../data/query.js';
import { count } from '../../format.js';
import { Button, Card } from '../../parts/controls.js';
import { Failure, Loaded } from '../../parts/states.js';
import { Badge, Text } from '../../parts/text.js';

/** Replay reads the branch from its first event, so beyond this many it waits to be asked. */
const REPLAYED_UNASKED = 60;
const SLICE_MS = 40;

const LEVELS: Record<Level, string> = {
  structural: 'Structural',
  attested: 'Attested',
  replay: 'Replay',
  inclusion: 'Inclusion',
};
const STATUS = {
  established: ['good', 'Holds'],
  failed: ['bad', 'Fails'],
  unavailable: ['plain', 'Not checked'],
} as const;

// The verifier holds the whole kernel, so it is fetched only when an attempt is opened.

async function checkReceipt({ session }: Client, outcome: Outcome): Promise<Report> {
  const [{ verifyReceipt }, trust, proof] = await Promise.all([
    import('#verify'),
    session.read('trust', {}),
    session.read('inclusion', { branch: outcome.receipt.branch, id: outcome.id }).catch((error: unknown) => {
      if (hasCode(error, 'Forbidden')) return undefined;
      throw error;
    }),
  ]);
  return verifyReceipt(outcome, trust, proof);
}

/** Pauses now and then, so that the page stays usable. */
async function* historyUpTo(client: Client, outcome: Outcome, signal: AbortSignal): AsyncGenerator<string> {
  const { audit } = client.branch(outcome.receipt.branch);
  let rested = performance.now();
  for await (const line of audit.export({ id: outcome.id, history: true, signal })) {
    yield line;
    if (performance.now() - rested < SLICE_MS) continue;
    await pause(0);
    rested = performance.now();
  }
}

/** `undefined` if it was stopped. */
async function replay(
  client: Client,
  outcome: Outcome,
  signal: AbortSignal,
  onProgress?: (events: number) => void,
): Promise<Report | undefined> {
  const [{ verify }, trust] = await Promise.all([import('#verify'), client.session.read('trust', {})]);
  try {
    return await verify(historyUpTo(client, outcome, signal), trust, { receipt: outcome, onProgress });
  } catch (error) {
    if (signal.aborted) return undefined;
    throw error;
  }
}

/** Any fault in the history is a fault of the replay, whichever level the verifier files it under. */
function replayFinding({ problem, findings }: Report): Finding {
  return problem ?? findings.replay;
}

function Row({
  level,
  finding,
  children,
}: {
  level: Level;
  finding?: Finding;
  children?: ReactNode;
}): ReactNode {
  const [tone, word] = finding ? STATUS[finding.status] : (['plain', 'Checking'] as const);
  return (
    <li aria-label={LEVELS[level]}>
      <strong>{LEVELS[level]}</strong> <Badge tone={tone}>{word}</Badge>
      <div className="dim">{finding && <Text>{finding.reason}</Text>}</div>
      {children}
    </li>
  );
}

function ShortReplay({ outcome }: { outcome: Outcome }): ReactNode {
  const { client } = useKernel();
  const { data, error } = useQuery([outcome.id], (signal) => replay(client, outcome, signal), {
    fixed: true,
  });
  return (
    <Row
      level="replay"
      finding={error ? { status: 'unavailable', reason: error.message } : data && replayFinding(data)}
    />
  );
}

function LongReplay({ attempt: { outcome, revision } }: { attempt: Attempt }): ReactNode {
  const { client } = useKernel();
  const { data, error, busy, run } = useAction<Report | undefined>();
  const [events, setEvents] = useState(0);
  const stop = useRef<AbortController>(undefined);
  useEffect(() => () => stop.current?.abort(), []);
  const start = (): void =>
    run(() => replay(client, outcome, (stop.current = new AbortController()).signal, setEvents));
  const waiting: Finding = {
    status: 'unavailable',
    reason: `It runs all ${count(revision + 1, 'event')} up to this one again.`,
  };
  return (
    <Row level="replay" finding={data ? replayFinding(data) : busy ? undefined : waiting}>
      {!data && (
        <div className="progress">
          <Button onPress={busy ? () => stop.current?.abort() : start}>
            {busy ? 'Stop' : 'Replay here'}
          </Button>
          {busy && <progress aria-label="Events replayed" value={events} max={revision + 1} />}
        </div>
      )}
      <Failure error={error} />
    </Row>
  );
}

export function Verification({ attempt }: { attempt: Attempt }): ReactNode {
  const { client } = useKernel();
  const { outcome, revision } = attempt;
  const query = useQuery([outcome.id], () => checkReceipt(client, outcome), { fixed: true });
  return (
    <Card title="Verification" aside={<span className="dim">Checked in this browser</span>}>
      <Loaded query={query}>
        {({ findings }) => (
          <ul className="items levels">
            <Row level="structural" finding={findings.structural} />
            <Row level="attested" finding={findings.attested} />
            {revision < REPLAYED_UNASKED ? (
              <ShortReplay outcome={outcome} />
            ) : (
              <LongReplay attempt={attempt} />
            )}
            <Row level="inclusion" finding={findings.inclusion} />
          </ul>
        )}
      </Loaded>
    </Card>
  );
}
