import { useMemo, useState, type ReactNode } from 'react';
import type { Difference } from '#protocol';
import { count, jsonLines } from '../format.js';
import { diffLines, foldUnchanged, type Line } from './line-diff.js';
import { Badge, Text } from './text.js';

const FIRST_LINES = 120;
const KINDS = { ' ': 'same', '-': 'removed', '+': 'added' } as const;

function DiffLine({ line: { sign, text, changed } }: { line: Line }): ReactNode {
  return (
    <div className={KINDS[sign]}>
      <span className="sign">{sign}</span>
      <span>
        {changed ? text.slice(0, changed[0]) : text}
        {changed && <mark>{text.slice(...changed)}</mark>}
        {changed && text.slice(changed[1])}
      </span>
    </div>
  );
}

function Change({ change: { path, before, after } }: { change: Difference }): ReactNode {
  const [whole, setWhole] = useState(false);
  const lines = useMemo(() => diffLines(jsonLines(before), jsonLines(after)), [before, after]);
  const folded = whole ? lines : foldUnchanged(lines);
  const shown = whole ? folded : folded.slice(0, FIRST_LINES);
  const more = (key: number, label: string): ReactNode => (
    <button key={key} className="more" onClick={() => setWhole(true)}>
      {label}
    </button>
  );
  return (
    <article className="change">
      <h3>
        <Text mono>{path}</Text>
        {after === undefined ? (
          <Badge tone="bad">deleted</Badge>
        ) : (
          before === undefined && <Badge tone="good">new</Badge>
        )}
      </h3>
      <div className="lines">
        {shown.map((line, index) =>
          typeof line === 'number' ? (
            more(index, count(line, 'unchanged line'))
          ) : (
            <DiffLine key={index} line={line} />
          ),
        )}
        {shown.length < folded.length && more(-1, `Show all ${count(lines.length, 'line')}`)}
      </div>
    </article>
  );
}

export function Changes({ changes }: { changes: readonly Difference[] }): ReactNode {
  return changes.map((change) => <Change key={change.path} change={change} />);
}
