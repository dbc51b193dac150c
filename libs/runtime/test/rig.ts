import { join } from 'node:path';
import { Client, folderIdentity, type Transport } from '#client';
import { dispatch, type Host } from '#host';
import { openLog, type EventLog } from '#log';
import { Runtime, SnapshotFiles, systemScheduler, type RuntimeOptions } from '#runtime';
import { initialisedFolder } from '../../../test/support/folder.js';

type Append = EventLog['append'];

/** Runtimes on one real SQLite log, each behind a wrapper that a test can make misbehave. */
export async function rig() {
  const folder = initialisedFolder();
  const custody = { trust: folder.trust(), signers: folder.kernelSigners() };
  const path = join(folder.path, 'log.db');
  const log = await openLog(`sqlite:${path}`);
  const snapshotFolder = join(folder.path, 'snapshots');

  function start(options: Partial<RuntimeOptions> = {}) {
    const faults: ((append: () => ReturnType<Append>) => ReturnType<Append>)[] = [];
    const seen = { appends: [] as number[], read: 0 };
    const clock = { jump: 0, slept: 0 };
    const wrapped: EventLog = Object.assign(Object.create(null), {
      length: (stream: string) => log.length(stream),
      read: async (...args: Parameters<EventLog['read']>) => {
        const events = await log.read(...args);
        seen.read += events.length;
        return events;
      },
      append: (...args: Parameters<Append>) => {
        seen.appends.push(args[2].length);
        return (faults.shift() ?? ((append) => append()))(() => log.append(...args));
      },
    });
    const scheduler = {
      ...systemScheduler,
      now: () => Date.now() + clock.jump + clock.slept,
      uptime: () => systemScheduler.uptime() + clock.slept,
    };
    const snapshots = new SnapshotFiles(snapshotFolder, wrapped, () => custody.signers.checkpoint);
    const runtime = new Runtime({ log: wrapped, custody: () => custody, scheduler, snapshots, ...options });
    const host = {
      runtime,
      log: wrapped,
      trust: custody.trust,
      submit: (envelope) => runtime.submit(envelope),
      currentReadModels: () => Promise.reject(new Error('This double of a host has no read models.')),
    } as Host;
    const client = (as = 'admin') => {
      const identity = folderIdentity(folder, as);
      const transport = {
        call: (name, input) => dispatch({ host, caller: identity.signer.key }, name, input),
        inProcess: true,
      } as Transport;
      return new Client(identity, transport, 0);
    };
    return { runtime, faults, seen, clock, client };
  }

  const first = start();
  const admin = first.client();
  await admin.createBranch('s/main');
  const branch = admin.branch('s/main');
  const signPut = (value: unknown) => branch.sign({ operations: [{ op: 'put', path: 'm/a', value }] });
  return { ...first, folder, path, log, snapshotFolder, start, admin, branch, signPut };
}
