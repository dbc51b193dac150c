import type { ReactNode } from 'react';
import type { LogEntry } from '#protocol';

// One row of the lineage graph, newest at the top. Other branches join on the left, and restores arc on the right.

const TRUNK = 26;
const LANE = 9;
const LANES = 3;
const WIDTH = TRUNK + LANE * (LANES + 1);
const SIDE = 5;
const EPOCH_COLOURS = 4;

export interface Arc {
  readonly from: number;
  readonly to: number;
  readonly lane: number;
}

/** Gives each restore a lane from its commit down to its checkpoint. When all are taken, the last is shared. */
export function arcsOf(entries: readonly LogEntry[]): Arc[] {
  const arcs: Arc[] = [];
  for (const { head, auxRef } of entries) {
    if (auxRef.type !== 'Restoration') continue;
    const taken = new Set(arcs.filter(({ to }) => to < head.seq).map(({ lane }) => lane));
    let lane = 1;
    while (lane < LANES && taken.has(lane)) lane++;
    arcs.push({ from: head.seq, to: auxRef.checkpoint.seq, lane });
  }
  return arcs;
}

function arcPath({ from, to, lane }: Arc, seq: number): string | undefined {
  const x = TRUNK + 4 + LANE * lane;
  if (seq === from) return `M${TRUNK} 50Q${x} 50 ${x} 100`;
  if (seq === to) return `M${x} 0Q${x} 50 ${TRUNK} 50`;
  return seq < from && seq > to ? `M${x} 0V100` : undefined;
}

const colourOf = (epoch: number): string => `epoch-${epoch % EPOCH_COLOURS}`;

function Node({ entry: { auxRef, epoch } }: { entry: LogEntry }): ReactNode {
  if (auxRef.type === 'Handoff') return <path className={`node ${colourOf(epoch)}`} d="M0-7 7 0 0 7-7 0z" />;
  if (auxRef.type === 'Migration')
    return <rect className={`node ${colourOf(epoch)}`} x="-4.5" y="-4.5" width="9" height="9" />;
  const colour =
    auxRef.type === 'Restoration' ? 'restore' : auxRef.type === 'Merge' ? 'side' : colourOf(epoch);
  return auxRef.type === 'None' ? (
    <circle className={`node ${colour}`} r="3.5" />
  ) : (
    <circle className={`node ring ${colour}`} r="5" />
  );
}

interface GraphProps {
  entry: LogEntry;
  arcs: readonly Arc[];
  isHead: boolean;
  isForked: boolean;
}

export function GraphCell({ entry, arcs, isHead, isForked }: GraphProps): ReactNode {
  const { head, auxRef, epoch } = entry;
  const joins = auxRef.type === 'Merge' || (auxRef.type === 'Genesis' && !!auxRef.source);
  return (
    <span className="graph" aria-hidden="true">
      <svg viewBox={`0 0 ${WIDTH} 100`} width={WIDTH} preserveAspectRatio="none">
        {arcs.map((arc) => {
          const path = arcPath(arc, head.seq);
          return path && <path key={arc.from} className="edge restore" d={path} />;
        })}
        {joins && <path className="edge side" d={`M${TRUNK} 50Q${SIDE} 50 ${SIDE} 88`} />}
        {isForked && <path className="edge side" d={`M${TRUNK} 50Q${SIDE} 50 ${SIDE} 12`} />}
        {!isHead && <path className={`edge ${colourOf(epoch)}`} d={`M${TRUNK} 0V50`} />}
        {head.seq > 0 && (
          <path
            className={`edge ${colourOf(auxRef.type === 'Handoff' ? epoch - 1 : epoch)}`}
            d={`M${TRUNK} 50V100`}
          />
        )}
      </svg>
      <svg width={WIDTH}>
        {joins && <circle className="node side" cx={SIDE} cy="88%" r="3" />}
        {isForked && <circle className="node side" cx={SIDE} cy="12%" r="3" />}
        <svg x={TRUNK} y="50%" overflow="visible">
          <Node entry={entry} />
        </svg>
      </svg>
    </span>
  );
}
