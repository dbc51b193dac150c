import { accessOf, noAccess, type Accepted, type Access, type Branch } from '#kernel';
import { hasRole, isUnder, KernelError, type BranchName, type Prefix } from '#protocol';
import { findCommit, type FoundCommit, type StateAtHead } from '#runtime';
import type { Call } from './handler.js';

export interface View {
  readonly branch: Branch;
  readonly access: Access;
}

export function isAdmin({ host, caller }: Call): boolean {
  return hasRole(host.trust, caller, 'admin', host.runtime.now());
}

export function requireAdmin(call: Call): void {
  if (!isAdmin(call)) throw new KernelError('Forbidden', 'Only an admin may do this. Use the admin key.');
}

/** The caught-up fold and the caller's rights in it, so that a revocation holds for the very next read. */
export async function lookAt({ host, caller }: Call, name: BranchName): Promise<View> {
  const branch = await host.runtime.branch(name);
  return { branch, access: accessOf(branch, caller, host.trust, Math.max(host.runtime.now(), branch.time)) };
}

/** Like `lookAt`, for a branch that must exist and that the caller may see. */
export async function viewOf(call: Call, name: BranchName): Promise<View & { accepted: Accepted }> {
  const { branch, access } = await lookAt(call, name);
  if (access.visible && branch.accepted) return { branch, access, accepted: branch.accepted };
  throw noAccess(branch, isAdmin(call));
}

export function mayRead({ read }: Access, path: Prefix): boolean {
  return read.some((prefix) => isUnder(path, prefix));
}

/** The refusal is the same whatever the path holds. */
export function requireRead(access: Access, path: Prefix): void {
  if (mayRead(access, path)) return;
  const what = path === '' ? 'the whole branch' : JSON.stringify(path);
  throw new KernelError('Forbidden', `This key may not read ${what}. Ask an admin for \`ck grant\`.`);
}

/** The parts of `prefix` that the caller may read, none inside another. If there are none, it is refused. */
export function readableParts(access: Access, prefix: Prefix): Prefix[] {
  const inside = [...new Set(access.read.filter((granted) => isUnder(granted, prefix)))];
  if (inside.length === 0) requireRead(access, prefix);
  if (mayRead(access, prefix)) return [prefix];
  return inside.filter((part) => !inside.some((other) => other !== part && isUnder(part, other)));
}

const latestSeq = ({ accepted }: Branch): number => accepted?.row.head.seq ?? 0;

export function noHead(branch: Branch, seq: number): KernelError {
  return new KernelError(
    'NotFound',
    `${JSON.stringify(branch.name)} has no head ${seq}. Its latest is ${latestSeq(branch)}.`,
  );
}

export async function stateAt({ host }: Call, branch: Branch, seq = latestSeq(branch)): Promise<StateAtHead> {
  const found = await host.runtime.past.at(branch, seq);
  if (found) return found;
  throw noHead(branch, seq);
}

export async function commitAt({ host }: Call, branch: Branch, seq: number): Promise<FoundCommit> {
  const found = await findCommit(host.log, branch, seq);
  if (found) return found;
  throw noHead(branch, seq);
}
