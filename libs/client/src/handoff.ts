import {
  checkOptions,
  formatId,
  KernelError,
  NO_SCOPE,
  type BranchInfo,
  type Did,
  type LifecycleOutcome,
  type LifecycleRequest,
  type Outcome,
} from '#protocol';
import { revocationOf } from './access.js';
import type { Channel } from './channel.js';
import { baseOf } from './proposer.js';

const RUN_ROUNDS = 12;
/** Results that mean the branch moved meanwhile, so that another look may succeed. */
const MOVED = ['Applied', 'InvalidState', 'StaleRevision', 'StaleDirSeq', 'StaleHead'];
const NO_REVISION = '0'.repeat(64);
const NO_HANDOFF = formatId('actions', NO_SCOPE, 0);

export interface HandoffRun {
  /** Whether the target is now the writer. If not, the last step or the activation says why. */
  done: boolean;
  steps: LifecycleOutcome[];
  activation?: Outcome;
}

type Expected = LifecycleRequest['expected'];

const expectedOf = ({ writer, epoch, dirSeq }: BranchInfo): Expected => ({ writer, epoch, dirSeq });

function reasonOf(step: string, options: { reason?: string }): string | undefined {
  checkOptions(`handoff.${step}`, options, ['reason']);
  return options.reason;
}

/** Without an open handoff the request names none, and gets its signed InvalidState. */
function followUp(info: BranchInfo): { expected: Expected; handoff: string; input: string } {
  return {
    expected: expectedOf(info),
    handoff: info.handoff?.handoff ?? NO_HANDOFF,
    input: info.handoff?.digest ?? NO_REVISION,
  };
}

/** Moves a branch to a new writer. Between Fence and activation nobody can write, so there are never two. */
export class Handoff {
  readonly #channel: Channel;

  /** @internal */
  constructor(channel: Channel) {
    this.#channel = channel;
  }

  async prepare(to: string, options: { reason?: string } = {}): Promise<LifecycleOutcome> {
    const reason = reasonOf('prepare', options);
    const target = this.#channel.session.identity.principal(to);
    return this.#one((info) => ({ action: 'Prepare', expected: expectedOf(info), target, reason }));
  }

  async fence(options: { reason?: string } = {}): Promise<LifecycleOutcome> {
    const reason = reasonOf('fence', options);
    return this.#one((info) => ({ action: 'Fence', ...followUp(info), reason }));
  }

  async retarget(to: string, options: { reason?: string } = {}): Promise<LifecycleOutcome> {
    const reason = reasonOf('retarget', options);
    const target = this.#channel.session.identity.principal(to);
    return this.#one((info) => ({ action: 'Retarget', ...followUp(info), target, reason }));
  }

  async abort(options: { reason?: string } = {}): Promise<LifecycleOutcome> {
    const reason = reasonOf('abort', options);
    return this.#one((info) => ({ action: 'Abort', ...followUp(info), reason }));
  }

  /** As the target, or as an admin acting for it. */
  async activate(): Promise<Outcome> {
    return this.#activate(await this.#channel.info());
  }

  /** The whole sequence, from wherever the branch is now. It needs nothing of the old writer. */
  async run(to: string, options: { reason?: string } = {}): Promise<HandoffRun> {
    const reason = reasonOf('run', options);
    const target = this.#channel.session.identity.principal(to);
    const run: HandoffRun = { done: false, steps: [] };
    let refresh = false;
    for (let round = 0; round < RUN_ROUNDS; round++) {
      const info = await this.#channel.info();
      if (info.writer === target && !info.handoff) return { ...run, done: true };
      // Fence does not refuse a revoked target, and would stop a working writer for nothing.
      const resumes = info.handoff?.target === target && !(await revocationOf(this.#channel, target));
      if (info.status === 'Frozen' && resumes && !refresh) {
        const activation = (run.activation = await this.#activate(info));
        if (activation.disposition === 'Commit') return { ...run, done: true };
        refresh = activation.reason === 'StaleVersion';
        if (!refresh && !['ExpectedHead', 'HandoffRevision'].includes(activation.stage)) break;
        if (activation.reason === 'TargetWriter') break;
        continue;
      }
      refresh = false;
      const steps = await this.#channel.proposer.lifecycle(baseOf(info), (id) =>
        nextSteps(info, { target, resumes }, id, reason),
      );
      run.steps.push(...steps);
      if (!steps.every(({ result }) => MOVED.includes(result))) break;
    }
    return run;
  }

  async #one(request: (info: BranchInfo) => LifecycleRequest): Promise<LifecycleOutcome> {
    const info = await this.#channel.info();
    const [outcome] = await this.#channel.proposer.lifecycle(baseOf(info), () => [request(info)]);
    if (outcome) return outcome;
    throw new KernelError('UntrustedAnswer', 'The kernel gave no result for the request.');
  }

  #activate(info: BranchInfo): Promise<Outcome> {
    const { handoff, input: revision } = followUp(info);
    const target = info.handoff?.target ?? this.#channel.session.signer.key;
    const reference = { handoff, revision, target, reservedEpoch: info.handoff?.reservedEpoch ?? info.epoch };
    return this.#channel.proposer.propose(baseOf(info), { kind: 'HandoffActivate', reference });
  }
}

function nextSteps(
  info: BranchInfo,
  { target, resumes }: { target: Did; resumes: boolean },
  id: string,
  reason: string | undefined,
): LifecycleRequest[] {
  const { handoff, status } = info;
  if (status === 'Frozen') return [{ action: 'Retarget', ...followUp(info), target, reason }];
  if (handoff) {
    const stillGood = resumes && handoff.sourceHead.digest === info.head.digest;
    return [{ action: stillGood ? 'Fence' : 'Abort', ...followUp(info), reason }];
  }
  const expected = expectedOf(info);
  return [
    { action: 'Prepare', expected, target, reason },
    {
      action: 'Fence',
      expected: { ...expected, dirSeq: expected.dirSeq + 1 },
      handoff: id,
      input: id,
      reason,
    },
  ];
}
