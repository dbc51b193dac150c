import { cloudEventsOf, type MappingOptions } from '#projections';
import type { CloudEvent } from '#protocol';
import type { Agent } from '../../kernel/test/world.js';

/** The CloudEvents of all that has been decided on the agent's branch. */
export const mapped = ({ branch }: Agent, options?: MappingOptions) =>
  [...branch.events].flatMap(([revision, event]) => cloudEventsOf(event, revision, options));

export const idsOf = (events: CloudEvent[]) => events.map(({ id }) => id);
