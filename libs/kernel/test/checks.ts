import { expect, onTestFinished } from 'vitest';
import { exportBranch, outcomeOf, type Branch, type ProposalEvent } from '#kernel';
import {
  attestationProblem,
  innerSignatureProblem,
  KernelError,
  lifecycleReceiptSchema,
  outcomeProblem,
  outcomeSchema,
  parseId,
  receiptSchema,
  structuralProblem,
  verifySignature,
  type ErrorCode,
  type LifecycleReceipt,
  type Outcome,
} from '#protocol';
import { TRUST, World } from './world.js';

/** As a reader of the log or the wire would get it. */
export const plain = <T>(value: T): T => JSON.parse(JSON.stringify(value)) as T;

/** The whole fold as plain data, so that equal folds compare equal. */
export function view(branch: Branch) {
  const { accepted } = branch;
  const [, ...records] = exportBranch(branch);
  return plain({
    ...branch,
    accepted: accepted && { ...accepted, state: records },
    delegates: [...branch.delegates].sort(),
    allocations: branch.allocations.map((each) => ({ ...each, effects: [...each.effects].sort() })),
  });
}

/** The fold after an id has been used up and nothing else has happened. */
export function withIdUsed(before: Branch, { id, issuedAt }: { id: string; issuedAt: number }): Branch {
  const { scope, number } = parseId(id);
  const family = id.includes('.a') ? 'actions' : 'proposals';
  const allocation = before.allocations.get(scope)!;
  const used = {
    ...allocation,
    lastUsed: issuedAt,
    [family]: allocation[family].set(number, before.revision),
  };
  return {
    ...before,
    revision: before.revision + 1,
    time: issuedAt,
    allocations: before.allocations.set(scope, used),
  };
}

export function expectSoundReceipt(event: ProposalEvent): void {
  const receipt = receiptSchema.parse(plain(event.receipt));
  expect(structuralProblem(receipt, verifySignature)).toBeUndefined();
  expect(innerSignatureProblem(receipt, verifySignature)).toBeUndefined();
  expect(
    outcomeProblem(outcomeSchema.parse(plain(outcomeOf(event))), TRUST, verifySignature),
  ).toBeUndefined();
}

function expectSoundLifecycleReceipt(given: LifecycleReceipt): void {
  const receipt = lifecycleReceiptSchema.parse(plain(given));
  expect(structuralProblem(receipt, verifySignature)).toBeUndefined();
  expect(attestationProblem(receipt, TRUST)).toBeUndefined();
}

/** Scenes repeat byte for byte, so a receipt that has been audited once is passed over. */
const audited = new Set<string>();

/** When the test ends, every receipt must verify, and the stored bytes must fold to the live state. */
export function auditedWorld(): World {
  const world = new World();
  onTestFinished(async () => {
    for (const branch of world.branches.values()) {
      expect(view(await branch.refold())).toEqual(view(branch.fold));
      for (const event of branch.events.values()) {
        if (event.type === 'Maintenance' || audited.has(event.receipt.signature)) continue;
        if (event.type === 'Lifecycle') expectSoundLifecycleReceipt(event.receipt);
        else expectSoundReceipt(event);
        audited.add(event.receipt.signature);
      }
    }
  });
  return world;
}

/** `Commit`, or `Stage/Reason`. */
export function ending({ stage, reason }: Pick<Outcome, 'stage' | 'reason'>): string {
  return reason === null ? 'Commit' : `${stage}/${reason}`;
}

/** A protocol error has this code, and writes nothing to any branch. */
export function expectProtocolError(world: World, code: ErrorCode, send: () => unknown): void {
  const written = () => [...world.branches.values()].reduce((sum, { stored }) => sum + stored.length, 0);
  const before = written();
  let thrown: unknown;
  try {
    send();
  } catch (error) {
    thrown = error;
  }
  expect(thrown instanceof KernelError ? thrown.code : thrown).toBe(code);
  expect(written()).toBe(before);
}
