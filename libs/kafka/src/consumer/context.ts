import type { TopicWriter } from '../topic-writer.js';
import type { LaneContext } from './lane.js';

/** What the partitions of one assignment share. */
export interface Context extends LaneContext {
  readonly deadLetters: TopicWriter;
  readonly parked: TopicWriter;
  /** Aborts when the assignment ends. */
  readonly signal: AbortSignal;
}

export interface Place {
  readonly topic: string;
  readonly partition: number;
}

export interface Range {
  /** The first offset that the group has not finished. */
  readonly start: number;
  readonly end: number;
}
