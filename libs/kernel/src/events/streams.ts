import { sha256Hex, toUtf8, type BranchName } from '#protocol';

// Any text can be a name, while stores restrict stream names. So a stream is named by a hash.
const hashed = (name: string): string => sha256Hex(toUtf8(name)).slice(0, 32);

const BRANCH_PREFIX = 'ck.branch.';

export function branchStream(branch: BranchName): string {
  return BRANCH_PREFIX + hashed(branch);
}

export function subjectStream(subject: string): string {
  return `ck.subject.${hashed(subject)}`;
}

export function isBranchStream(stream: string): boolean {
  return stream.startsWith(BRANCH_PREFIX);
}
