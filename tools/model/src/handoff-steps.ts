import { admit, decideLifecycle, evolve } from '#kernel';
import { formatId, KernelError, toUtf8, type LifecycleAction, type LifecycleReceipt } from '#protocol';
import { BRANCH, CAST, DEPLOYMENT, envAt, type Name } from './cast.js';
import { allocate } from './command-steps.js';
import { answerOf, demand } from './violation.js';
import { known, latestLease, type Ledger, type Move, type Step, type World } from './world.js';

interface Request {
  readonly by: Name;
  readonly action: LifecycleAction;
  /** It names the revision before the open one. */
  readonly stale?: boolean;
}

function targetOf({ writer, handoff }: Ledger, action: LifecycleAction): Name {
  if (action === 'Prepare') return writer === 'w1' ? 'w2' : 'w1';
  return action === 'Retarget' ? 'w2' : known(handoff, 'handoff').target;
}

/** The preconditions in the paper's table of lifecycle postconditions. */
function mustApply({ handoff, head }: Ledger, { by, action, stale }: Request): boolean {
  if (by !== 'admin' || stale) return false;
  if (action === 'Prepare' || !handoff) return action === 'Prepare' && !handoff;
  if (action === 'Retarget') return handoff.fenced;
  return !handoff.fenced && (action === 'Abort' || handoff.head === head?.digest);
}

function applied(ledger: Ledger, { action, handoff, output }: LifecycleReceipt): Ledger {
  const fenced = action === 'Fence' || action === 'Retarget';
  const { digest: head } = known(ledger.head, 'head');
  const open = { fenced, target: targetOf(ledger, action), head, versions: ledger.versions };
  return {
    ...ledger,
    writer: fenced ? undefined : ledger.writer,
    epoch: ledger.epoch + Number(fenced),
    dirSeq: ledger.dirSeq + 1,
    handoff: action === 'Abort' ? undefined : open,
    revision: {
      handoff,
      digest: known(output, 'output revision'),
      previous: action === 'Prepare' ? undefined : ledger.revision?.digest,
    },
  };
}

function bodyOf(ledger: Ledger, { action, stale }: Request): object | undefined {
  const { writer, epoch, dirSeq, revision } = ledger;
  const expected = { writer: writer ? CAST[writer].key : null, epoch, dirSeq };
  const target =
    action === 'Prepare' || action === 'Retarget' ? CAST[targetOf(ledger, action)].key : undefined;
  if (action === 'Prepare') return { action, expected, target };
  const input = stale ? revision?.previous : revision?.digest;
  return ledger.handoff && input
    ? { action, expected, target, handoff: revision?.handoff, input }
    : undefined;
}

function request(world: World, asked: Request): Move | undefined {
  const { branch, ledger, clock } = world;
  const lease = latestLease(ledger, asked.by);
  const body = ledger.head && bodyOf(ledger, asked);
  if (!lease || !body) return undefined;
  // The revision serves as the action's number, so each request has a new id.
  const id = formatId('actions', lease.scope, branch.revision);
  const principal = CAST[asked.by].key;
  const prior = answerOf(() => admit(branch, 'actions', { principal, id }));
  if (prior instanceof KernelError && asked.by === 'mallory') return { outcome: prior.code, next: world };

  const claims = { deployment: DEPLOYMENT, branch: BRANCH, scope: lease.scope, lid: id };
  const header = { typ: 'ck-lifecycle', alg: 'EdDSA', kid: principal, ...claims } as const;
  const envelope = { header, protected: '', payload: toUtf8(JSON.stringify(body)), signature: '' };
  const event = decideLifecycle(branch, envelope, envAt(clock));
  const { result } = event.receipt;
  demand(
    (result === 'Applied') === mustApply(ledger, asked),
    'Handoff lifecycle',
    'An action must be applied when its precondition holds, and only then.',
  );
  const after = result === 'Applied' ? applied(ledger, event.receipt) : ledger;
  let next: World = { ...world, branch: evolve(branch, event), ledger: { ...after, time: clock } };
  demand(
    prior === undefined && admit(next.branch, 'actions', { principal, id }) === branch.revision,
    'Owner-bound stable outcome',
    'An action must run once, and its replay must find that run.',
  );
  // Allocations end with their epoch, so those who act in the new one open theirs at once.
  if (after.epoch > ledger.epoch) next = allocate(allocate(next, 'admin'), targetOf(ledger, asked.action));
  return { outcome: `${asked.action} ${result}`, next };
}

const REQUESTS: Record<string, Request> = {
  'prepare a handoff': { by: 'admin', action: 'Prepare' },
  fence: { by: 'admin', action: 'Fence' },
  abort: { by: 'admin', action: 'Abort' },
  retarget: { by: 'admin', action: 'Retarget' },
  'retarget from an old revision': { by: 'admin', action: 'Retarget', stale: true },
  'mallory fences': { by: 'mallory', action: 'Fence' },
};

export const HANDOFF_STEPS: readonly Step[] = Object.entries(REQUESTS).map(([name, asked]) => ({
  name,
  take: (world) => request(world, asked),
}));
