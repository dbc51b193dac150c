import { sha256Hex, toUtf8, type BranchName } from '#protocol';

// Any text can be a name, while stores restrict stream names. So a stream is named by a hash.
const hashed = (name: string): string => sha256Hex(toUtf8(name)).slice(0, 32);

const BRANCH_PREFIX = 'ck.branch.';
const SUBJECT_PREFIX = 'ck.subject.';

export function branchStream(branch: BranchName): string {
  return BRANCH_PREFIX + hashed(branch);
}

export function subjectStream(subject: string): string {
  return SUBJECT_PREFIX + hashed(subject);
}

export function isBranchStream(stream: string): boolean {
  return stream.startsWith(BRANCH_PREFIX);
}

export function isSubjectStream(stream: string): boolean {
  return stream.startsWith(SUBJECT_PREFIX);
}
