import { useState, type ReactNode } from 'react';
import type { Branch } from '#browser-client';
import { canonicalJson, type Outcome, type Preview } from '#protocol';
import { useAction, useQuery } from '../../data/query.js';
import { count, number } from '../../format.js';
import { Button, Card, Field, Pager } from '../../parts/controls.js';
import { Changes } from '../../parts/diff.js';
import { Empty, Failure, Loaded, Notice } from '../../parts/states.js';
import { Text } from '../../parts/text.js';
import { Verdict } from '../../parts/verdict.js';
import { refine, seqOf } from '../../route.js';
import type { TabProps } from './tab.js';

const PAGE = 25;
const TRIES = 5;

interface Plan {
  readonly to: number;
  readonly paths?: readonly string[];
}

const sameChanges = (a: Preview, b: Preview): boolean =>
  a.head.digest === b.head.digest ||
  (b.changed === a.changes.length && canonicalJson(a.changes) === canonicalJson(b.changes));

/** Commits only what was previewed. A head that has moved is fine while the changes stay the same. */
async function restoreAsSeen(
  branch: Branch,
  plan: Plan,
  seen: Preview,
  note: string,
): Promise<Outcome | 'moved'> {
  for (let tries = 1; ; tries++) {
    const current = await branch.previewRestore(plan);
    if (!sameChanges(seen, current)) return 'moved';
    const outcome = await branch.restore({ ...plan, note: note || undefined, expect: current.head });
    if (outcome.reason !== 'StaleHead' || tries === TRIES) return outcome;
  }
}

function PagedChanges({ preview: { changes, changed } }: { preview: Preview }): ReactNode {
  const [page, setPage] = useState(1);
  const next = page * PAGE < changes.length ? () => setPage(page + 1) : undefined;
  return (
    <>
      <Changes changes={changes.slice((page - 1) * PAGE, page * PAGE)} />
      <Pager of={{ page, next, previous: page > 1 ? () => setPage(page - 1) : undefined }} />
      {changes.length < changed && (
        <Notice tone="info">
          The preview holds the first {number(changes.length)}. Compare shows them all.
        </Notice>
      )}
    </>
  );
}

function Previewed({ branch, plan }: { branch: Branch; plan: Plan }): ReactNode {
  const [round, setRound] = useState(0);
  const [note, setNote] = useState('');
  // Not live: the button must act on the preview that was read.
  const query = useQuery([round], () => branch.previewRestore(plan), { fixed: true });
  const { data: result, error, busy, run } = useAction<Outcome | 'moved'>();
  const confirm = (seen: Preview): void =>
    run(() => restoreAsSeen(branch, plan, seen, note).finally(() => setRound(round + 1)));
  return (
    <>
      <Failure error={error} />
      {result === 'moved' && (
        <Notice tone="warn">
          The records changed after the preview, so nothing was restored. Check the new preview.
        </Notice>
      )}
      {typeof result === 'object' && <Verdict outcome={result} done="Restored" />}
      <Card title="Preview" aside={query.data && <span className="dim">On head {query.data.head.seq}</span>}>
        <Loaded query={query}>
          {(preview) => {
            const { decision, detail, changed } = preview;
            if (decision !== 'Reject' && changed === 0)
              return <Empty title={`These records are as they were at head ${plan.to}`} />;
            return (
              <>
                {decision !== 'Proceed' && (
                  <Notice tone={decision === 'Reject' ? 'bad' : 'warn'}>
                    <strong>
                      {decision === 'Reject' ? 'This would be rejected.' : 'This would be held for review.'}
                    </strong>{' '}
                    <Text>{detail ?? ''}</Text>
                  </Notice>
                )}
                <PagedChanges preview={preview} />
                <footer>
                  <label className="field search">
                    Note
                    <input
                      value={note}
                      placeholder="Why, for the history"
                      onChange={({ target }) => setNote(target.value)}
                    />
                  </label>
                  <Button kind="primary" off={busy || decision === 'Reject'} onPress={() => confirm(preview)}>
                    Restore {count(changed, 'record')}
                  </Button>
                </footer>
              </>
            );
          }}
        </Loaded>
      </Card>
    </>
  );
}

export function Restore({ branch, params }: TabProps): ReactNode {
  const to = seqOf(params.to);
  const { prefix } = params;
  const set = (name: string) => (value: string) => refine('restore', params.branch, { [name]: value });
  return (
    <>
      <div className="toolbar">
        <Field kind="seq" label="Back to head" value={params.to} onChange={set('to')} />
        <Field
          kind="search"
          label="Only under"
          placeholder="Every record"
          value={prefix}
          onChange={set('prefix')}
        />
      </div>
      <p className="dim">
        A restore is a new commit with the old records. History, grants, policy and the writer stay as they
        are, and no effect fires again.
      </p>
      {to === undefined ? (
        <div className="card">
          <Empty title="Choose a head to see a preview">
            Type its number above, or pick Restore on a commit in History.
          </Empty>
        </div>
      ) : (
        <Previewed
          key={`${to} ${prefix}`}
          branch={branch}
          plan={{ to, paths: prefix ? [prefix] : undefined }}
        />
      )}
    </>
  );
}
