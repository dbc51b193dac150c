import {
  KernelError,
  PROJECTION_NAMES,
  type ProjectionName,
  type ReplayProgress,
  type ReplayResult,
} from '#protocol';
import {
  createBuild,
  dropBuild,
  liveBuild,
  readBuilds,
  requireBuilds,
  updateBuilds,
  type Build,
} from './catalog.js';
import { firstDifference } from './compare.js';
import type { Projector } from './projector.js';

export interface ReplayOptions {
  /** Compare the rebuild with the live projections and discard it, instead of swapping it in. */
  readonly check?: boolean;
  readonly onProgress?: (progress: ReplayProgress) => void;
  /** Stops it with the signal's reason. The next replay goes on from there. */
  readonly signal?: AbortSignal;
}

function chosenNames(names: readonly string[]): ProjectionName[] {
  const unknown = names.find((name) => !PROJECTION_NAMES.includes(name as ProjectionName));
  if (unknown === undefined)
    return PROJECTION_NAMES.filter((name) => names.length === 0 || names.includes(name));
  throw new KernelError(
    'InvalidInput',
    `There is no projection ${JSON.stringify(unknown)}. Choose from ${PROJECTION_NAMES.join(', ')}.`,
  );
}

/** The rebuilds that were begun before, and new ones for the rest. */
function beginRebuilds(
  { store }: Projector,
  names: readonly ProjectionName[],
): Promise<{ fresh: Build[]; total: number }> {
  return store.write(async (transaction) => {
    const all = await readBuilds(transaction);
    let generation = Math.max(...all.map((build) => build.generation));
    const fresh: Build[] = [];
    for (const name of names) {
      const begun = all.find((build) => build.name === name && build.state !== 'live');
      fresh.push(begun ?? (await createBuild(transaction, name, 'building', ++generation)));
    }
    return { fresh, total: Math.max(...all.map(({ events }) => events)) };
  });
}

/** All at once, and only if no reader would see time run back. */
function swap({ store }: Projector, fresh: readonly Build[]): Promise<boolean> {
  return store.write(async (transaction) => {
    const all = await readBuilds(transaction);
    const waiting = requireBuilds(all, fresh).filter(({ state }) => state !== 'live');
    if (waiting.some(({ name, events }) => events < liveBuild(all, name).events)) return false;
    for (const { name } of waiting) await dropBuild(transaction, liveBuild(all, name));
    await updateBuilds(transaction, waiting, { state: 'live' });
    return true;
  });
}

async function compareAndDiscard(
  projector: Projector,
  fresh: readonly Build[],
  signal?: AbortSignal,
): Promise<ReplayResult['difference']> {
  let difference: ReplayResult['difference'];
  for (const build of fresh) {
    const detail = difference ? undefined : await firstDifference(projector, build, signal);
    if (detail !== undefined) difference = { projection: build.name, detail };
  }
  await projector.store.write(async (transaction) => {
    const all = await readBuilds(transaction);
    // If another replay swapped one in meanwhile, it was compared with itself.
    const unswapped = requireBuilds(
      all.filter(({ state }) => state !== 'live'),
      fresh,
    );
    for (const build of unswapped) await dropBuild(transaction, build);
  });
  return difference;
}

/** Rebuilds the named projections, or all if none is named, beside the live ones. */
export async function replay(
  projector: Projector,
  names: readonly string[],
  options: ReplayOptions,
): Promise<ReplayResult> {
  const { check = false, onProgress, signal } = options;
  const projections = chosenNames(names);
  const { fresh, total } = await beginRebuilds(projector, projections);
  const report = (phase: ReplayProgress['phase'], events: number): void => {
    signal?.throwIfAborted();
    onProgress?.({ phase, events, total: Math.max(total, events) });
  };
  report('rebuilding', Math.min(...fresh.map((build) => build.events)));
  const { events } = await projector.advanceToEnd(
    (all) => requireBuilds(all, fresh),
    (reached) => report('rebuilding', reached),
  );
  // From here every projector moves the rebuilds along with the live builds, so a busy log cannot outrun them.
  await projector.store.write(async (transaction) => {
    const building = requireBuilds(await readBuilds(transaction), fresh).filter(
      ({ state }) => state === 'building',
    );
    await updateBuilds(transaction, building, { state: 'ready' });
  });
  if (check) {
    report('comparing', events);
    return { projections, events, difference: await compareAndDiscard(projector, fresh, signal) };
  }
  while (!(await swap(projector, fresh))) await projector.catchUp();
  return { projections, events };
}
