import { LIMITS, type Change, type JsonText, type Operation, type Path } from '#protocol';
import { Budget, recordText } from './bounds.js';
import { DerivationError, quote } from './errors.js';
import { applyPatch } from './patch.js';
import { getRecord, type State } from './state.js';

function tooMuchPatchWork(): string {
  return `The patches read, copy and write more than ${LIMITS.patchWorkBytes} bytes. Send fewer at a time, or put the values.`;
}

/**
 * One net change for each path touched, in first-touch order. A write that alters nothing is still a change:
 * otherwise, whether it needed authorization would tell what the record holds.
 */
export function runOperations(
  state: State,
  operations: readonly Operation[],
  mayRead: (path: Path) => boolean,
): Change[] {
  const written = new Map<Path, JsonText | undefined>();
  const budget = new Budget(LIMITS.patchWorkBytes, tooMuchPatchWork);

  function patchable(path: Path): JsonText {
    if (!mayRead(path)) {
      throw new DerivationError(
        `A patch reads its record, and the proposer may not read ${quote(path)}. Ask for a read grant, or put the whole value.`,
      );
    }
    const text = written.has(path) ? written.get(path) : getRecord(state, path);
    if (text === undefined)
      throw new DerivationError(`There is no record ${quote(path)} to patch. Put it first.`);
    return text;
  }

  for (const operation of operations) {
    if (operation.op === 'effect') continue;
    const { path } = operation;
    if (operation.op === 'put') written.set(path, recordText(path, operation.value));
    else if (operation.op === 'delete') written.set(path, undefined);
    else written.set(path, applyPatch(path, patchable(path), operation.patch, budget));
  }
  return Array.from(written, ([path, value]) => ({ path, value }));
}
