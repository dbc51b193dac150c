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

export interface Side {
  /** Another branch leaves at this commit. */
  readonly forks: boolean;
  /** The side lane goes on to the row above, and to the row below. */
  readonly up: boolean;
  readonly down: boolean;
}

/** Joins a merge to the fork that it brings back, unless another branch needs the lane between them. */
export function sidesOf(entries: readonly LogEntry[], forksAt: (seq: number) => readonly string[]): Side[] {
  const sides = entries.map(({ head }) => ({ forks: forksAt(head.seq).length > 0, up: false, down: false }));
  let open: { row: number; branch: string } | undefined;
  for (const [row, { head, auxRef }] of entries.entries()) {
    const forks = forksAt(head.seq);
    if (open && forks.includes(open.branch)) {
      const top = open.row;
      sides.slice(top, row + 1).forEach((side, step) => {
        side.up ||= step > 0;
        side.down ||= top + step < row;
      });
    }
    if (auxRef.type === 'Merge') open = { row, branch: auxRef.source.branch };
    else if (forks.length > 0) open = undefined;
  }
  return sides;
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
  side?: Side;
}

export function GraphCell({ entry, arcs, isHead, side }: GraphProps): ReactNode {
  const { head, auxRef, epoch } = entry;
  const { forks, up, down } = side ?? {};
  const joins = auxRef.type === 'Merge' || (auxRef.type === 'Genesis' && !!auxRef.source);
  return (
    <span className="graph" aria-hidden="true">
      <svg viewBox={`0 0 ${WIDTH} 100`} width={WIDTH} preserveAspectRatio="none">
        {arcs.map((arc) => {
          const path = arcPath(arc, head.seq);
          return path && <path key={arc.from} className="edge restore" d={path} />;
        })}
        {joins && <path className="edge side" d={`M${TRUNK} 50Q${SIDE} 50 ${SIDE} ${down ? 100 : 88}`} />}
        {up && down && !joins && <path className="edge side" d={`M${SIDE} 0V100`} />}
        {forks && <path className="edge side" d={`M${TRUNK} 50Q${SIDE} 50 ${SIDE} ${up ? 0 : 12}`} />}
        {!isHead && <path className={`edge ${colourOf(epoch)}`} d={`M${TRUNK} 0V50`} />}
        {head.seq > 0 && (
          <path
            className={`edge ${colourOf(auxRef.type === 'Handoff' ? epoch - 1 : epoch)}`}
            d={`M${TRUNK} 50V100`}
          />
        )}
      </svg>
      <svg width={WIDTH}>
        {joins && !down && <circle className="node side" cx={SIDE} cy="88%" r="3" />}
        {forks && !up && <circle className="node side" cx={SIDE} cy="12%" r="3" />}
        <svg x={TRUNK} y="50%" overflow="visible">
          <Node entry={entry} />
        </svg>
      </svg>
    </span>
  );
}
