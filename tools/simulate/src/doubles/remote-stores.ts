import { LogUnavailableError, type EventLog } from '#log';
import { KernelError } from '#protocol';
import type { Store } from '../../../../libs/projections/src/store/port.js';
import type { Process } from '../process.js';

// The log and the read models, as one process sees them across a network that fails.

const LONGEST_DELAY_MS = 30;

/** The answer is true when it is read, and may be old when it arrives. */
function reading<T>(from: Process, outage: () => Error, read: () => Promise<T>): Promise<T> {
  const { world } = from;
  return from.call(async () => {
    if (world.strikes('failed call')) throw outage();
    const answer = await read();
    if (world.strikes('stale read')) await world.loop.sleep(world.dice.between(0, LONGEST_DELAY_MS));
    return answer;
  });
}

export function writing<T>(from: Process, outage: () => Error, write: () => T | Promise<T>): Promise<T> {
  return from.call(async () => {
    if (from.world.strikes('failed call')) throw outage();
    const answer = await write();
    if (from.world.strikes('lost acknowledgement')) throw outage();
    return answer;
  });
}

export function remoteLog(from: Process, log: EventLog): EventLog {
  const { world } = from;
  const outage = (): Error => new LogUnavailableError('The log did not answer.');
  return {
    append: (stream, revision, events) =>
      writing(from, outage, async () => {
        const land = (): ReturnType<EventLog['append']> => log.append(stream, revision, events);
        if (world.strikes('late append')) {
          world.loop.after(world.dice.between(0, world.dice.pick([1, LONGEST_DELAY_MS])), () => void land());
          throw outage();
        }
        const result = await land();
        if (result === 'conflict') world.count('path: append conflict');
        return result;
      }),
    read: (stream, start, limit) => reading(from, outage, () => log.read(stream, start, limit)),
    length: (stream) => reading(from, outage, () => log.length(stream)),
    readAll: (after, limit) => reading(from, outage, () => log.readAll(after, limit)),
    waitForEvents: (after, signal) => from.call(() => log.waitForEvents(after, signal)),
    close: () => log.close(),
  };
}

export function remoteStore(from: Process, store: Store): Store {
  const outage = (): Error => new KernelError('Unavailable', 'The read models did not answer.');
  return {
    name: store.name,
    removal: store.removal,
    read: (work) => reading(from, outage, () => store.read(work)),
    write: (work) => writing(from, outage, () => store.write(work)),
    create: (work) => writing(from, outage, () => store.create(work)),
    // The other processes still use it.
    close: () => Promise.resolve(),
  };
}
