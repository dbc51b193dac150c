import { PLAIN_GATEWAY } from '../src/gateway.js';
import { allSteps, startingPoints } from '../src/universe.js';
import type { World } from '../src/world.js';

export const steps = allSteps(PLAIN_GATEWAY);
export const start = startingPoints()['an active branch']!;

export const take = (world: World, name: string) => steps.find((step) => step.name === name)!.take(world)!;

/** The world that these steps lead to from an active branch. */
export const after = (...trace: string[]): World =>
  trace.reduce((world, name) => take(world, name).next, start);
