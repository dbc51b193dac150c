import { ForeignPositionError } from './errors.js';
import type { Position } from './port.js';

/** A page of the feed ends with the event that brings it to this size, whatever its limit. */
export const FEED_PAGE_BYTES = 8 * 1024 * 1024;

/**
 * A position names its event as well as its place. Otherwise a reader that outlived a restore from backup
 * would resume at the same place in another history, and skip events without a sign.
 */
export function positionOf(place: string | number, id: string): Position {
  return `${place}@${id.slice(0, 8)}`;
}

/** The place in a position of one of the SQL stores, which number their events from 1. */
export function rowOf(position: Position | undefined): number {
  if (position === undefined) return 0;
  const match = /^([1-9]\d{0,14})@[0-9a-f]{0,8}$/.exec(position);
  if (match === null) throw foreignPositionError(position);
  return Number(match[1]);
}

export function foreignPositionError(position: Position): ForeignPositionError {
  return new ForeignPositionError(
    `The position ${JSON.stringify(position)} is not in this log, which may have been replaced or restored ` +
      'from a backup. Read the feed again from its start.',
  );
}
