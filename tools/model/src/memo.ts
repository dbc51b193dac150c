import { is } from 'immutable';
import type { Accepted, Allocation, Branch } from '#kernel';

/** One thing that a call looked at, as a test of whether another branch would show it the same. */
type Read = (branch: Branch) => boolean;
type Reads = Map<string, Read>;

function refuseListing(): never {
  throw new Error('The kernel copied a whole branch or allocation, so its reads cannot be followed.');
}

/** Any member that `show` does not offer is missing, so a read can fail but never go unnoticed. */
function viewOf<T extends object>(target: T, show: (name: keyof T & string) => unknown): T {
  return new Proxy(target, { get: (_, name) => show(name as keyof T & string), ownKeys: refuseListing });
}

/** The head's digest covers the core, the records and the authority. The open revision's covers the rest. */
function sameAccepted(a: Accepted | undefined, b: Accepted | undefined): boolean {
  return (
    a?.row.head.digest === b?.row.head.digest &&
    a?.row.dirSeq === b?.row.dirSeq &&
    a?.row.epoch === b?.row.epoch &&
    a?.row.handoff?.revision === b?.row.handoff?.revision
  );
}

function watchAllocation(branch: Branch, scope: string, reads: Reads): Allocation | undefined {
  function note<T>(label: string, look: (allocation: Allocation | undefined) => T): T {
    const value = look(branch.allocations.get(scope));
    reads.set(scope + label, (other) => look(other.allocations.get(scope)) === value);
    return value;
  }
  note('', (each) => each === undefined);
  const allocation = branch.allocations.get(scope);
  if (!allocation) return undefined;
  return viewOf(allocation, (name) => {
    if (name === 'watermarks')
      return viewOf(allocation[name], (mark) => note(name + mark, (each) => each?.[name][mark]));
    if (name === 'proposals' || name === 'effects')
      return { has: (number: number) => note(name + number, (each) => each?.[name].has(number)) };
    return note(name, (each) => each?.[name]);
  });
}

function watch(branch: Branch, reads: Reads): Branch {
  const allocations = { get: (scope: string) => watchAllocation(branch, scope, reads) };
  function readOf(name: keyof Branch): Read {
    if (name === 'accepted') return (other) => sameAccepted(other.accepted, branch.accepted);
    if (name === 'handoff' || name === 'context')
      return (other) => other[name]?.digest === branch[name]?.digest;
    return (other) => other[name] === branch[name] || is(other[name], branch[name]);
  }
  return viewOf(branch, (name) => {
    if (name === 'allocations') return allocations;
    if (!reads.has(name)) reads.set(name, readOf(name));
    return branch[name];
  });
}

export interface Memo {
  /** `subject` and `rest` stand for all of the pure call's arguments but the branch. */
  recall<T>(subject: object, rest: string, branch: Branch, call: (branch: Branch) => T): T;
}

export const NO_MEMO: Memo = { recall: (_subject, _rest, branch, call) => call(branch) };

/** Reuses a pure call's answer on any branch that agrees on all that the call read. */
export class ReadMemo implements Memo {
  private readonly answers = new Map<object, { rest: string; reads: Read[]; answer: unknown }[]>();
  private head: string | undefined;

  /** Every call reads the head, so answers for another head are of no more use. */
  moveTo(head: string | undefined): void {
    if (head !== this.head) this.answers.clear();
    this.head = head;
  }

  recall<T>(subject: object, rest: string, branch: Branch, call: (branch: Branch) => T): T {
    let known = this.answers.get(subject);
    if (!known) this.answers.set(subject, (known = []));
    const found = known.find((each) => each.rest === rest && each.reads.every((agrees) => agrees(branch)));
    if (found) return found.answer as T;
    const reads: Reads = new Map();
    const answer = call(watch(branch, reads));
    known.push({ rest, reads: [...reads.values()], answer });
    return answer;
  }
}
