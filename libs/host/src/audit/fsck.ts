import {
  branchStream,
  isBranchStream,
  isSubjectStream,
  isProposalEvent,
  splitEvent,
  subjectStream,
  type DecidedEvent,
  type Skeleton,
} from '#kernel';
import { isIntact, LogSetupError, type StoredEvent } from '#log';
import { canonicalJson, fromUtf8, hasCode, messageOf, type Source } from '#protocol';
import { asKernelError, sourceContent } from '#runtime';
import { EMPTY_STATE, type State } from '#state';
import { Audit, BranchReplayer, contextOf, Findings, parseSkeleton, placeOf, SubjectReplayer } from '#verify';
import type { Host } from '../host.js';
import { paced } from './paced.js';
import { restoredSeq } from './transitions.js';

const PAGE_EVENTS = 256;

export interface Fault {
  readonly stream: string;
  /** The branch or subject, where it can still be read. */
  readonly name?: string;
  readonly revision?: number;
  readonly reason: string;
}

export interface FsckReport {
  readonly ok: boolean;
  readonly events: number;
  readonly branches: number;
  readonly subjects: number;
  /** The first fault of each stream that has one. */
  readonly faults: Fault[];
  /** For each stream, the first decision that no log retains enough to replay. These are not faults. */
  readonly unreplayed: Fault[];
}

/** The log is read twice, and only the second pass knows the total. */
export type FsckProgress = (done: number, total?: number) => void;

interface Survey {
  length: number;
  name?: string;
  fault?: Omit<Fault, 'stream'>;
  readonly restorations: [revision: number, seq: number][];
}

const isKernelStream = (stream: string): boolean => isBranchStream(stream) || isSubjectStream(stream);

function partsOf({ data, type }: StoredEvent): { skeleton: Skeleton; payload: Uint8Array } | string {
  try {
    const { line, payload } = splitEvent(data);
    const text = fromUtf8(line);
    const skeleton = parseSkeleton(JSON.parse(text));
    if (typeof skeleton === 'string') return skeleton;
    if (canonicalJson(skeleton) !== text) return "The event's skeleton is not in its canonical form.";
    return skeleton.type === type ? { skeleton, payload } : 'The event is labelled with another type.';
  } catch {
    return 'The event has no skeleton that can be read.';
  }
}

async function note(host: Host, survey: Survey, stored: StoredEvent): Promise<void> {
  const { stream, revision } = stored;
  if (revision !== survey.length)
    survey.fault ??= { revision: survey.length, reason: 'The event is missing.' };
  if (!isIntact(stored)) survey.fault ??= { revision, reason: "The event's bytes do not match its id." };
  survey.length = revision + 1;
  if (!isKernelStream(stream)) return;
  const parts = survey.name === undefined ? partsOf(stored) : undefined;
  if (typeof parts === 'object' && parts.skeleton.type !== 'Chunk') {
    const { target } = placeOf(parts.skeleton);
    if ([branchStream(target), subjectStream(target)].includes(stream)) survey.name = target;
  }
  // An event that cannot be read here is named when its stream is replayed.
  const seq = survey.fault ? undefined : await restoredSeq(host, stored).catch(() => undefined);
  if (seq !== undefined) survey.restorations.push([revision, seq]);
}

/** Every stream, as the global feed shows it. Events that arrive after this are left for the next audit. */
async function surveyLog(host: Host, onProgress: FsckProgress): Promise<Map<string, Survey>> {
  const surveys = new Map<string, Survey>();
  let events = 0;
  for (let after: string | undefined; ;) {
    const page = await host.log.readAll(after, PAGE_EVENTS);
    if (page.length === 0) return surveys;
    for (const stored of page) {
      const survey = surveys.get(stored.stream) ?? { length: 0, restorations: [] };
      surveys.set(stored.stream, survey);
      await note(host, survey, stored);
    }
    after = page.at(-1)?.position;
    onProgress((events += page.length));
  }
}

async function stateOf({ runtime }: Host, { branch, head }: Source): Promise<State | undefined> {
  return runtime.past.under(await runtime.branch(branch), head);
}

/** One branch's export must take what a fork or merge imported as given. A whole store can check it. */
async function sourceProblem(host: Host, event: DecidedEvent): Promise<string | undefined> {
  if (!isProposalEvent(event) || event.receipt.type !== 'CommitReceiptV1' || !event.content) return undefined;
  const { auxRef } = event.receipt.prospective.core;
  if (!('source' in auxRef) || !auxRef.source) return undefined;
  const name = JSON.stringify(auxRef.source.branch);
  try {
    const base = 'base' in auxRef ? await stateOf(host, auxRef.base) : EMPTY_STATE;
    const source = await stateOf(host, auxRef.source);
    if (!base || !source) return `The store does not hold the head of ${name} that this commit took from.`;
    const actual = sourceContent(base, source);
    const { imports, changes, schemas } = event.content;
    const [taken, held] =
      'base' in auxRef ? [imports, actual.imports] : [{ imports: changes, schemas }, actual];
    if (canonicalJson(taken ?? null) === canonicalJson(held)) return undefined;
    return `The commit took other records from ${name} than that branch held.`;
  } catch (error) {
    if (!hasCode(error, 'DamagedStore')) throw error;
    return `The commit took from ${name}, which is damaged.`;
  }
}

async function auditStream(
  host: Host,
  stream: string,
  { name: target, length, restorations }: Survey,
  onEvent: () => void,
): Promise<Findings> {
  const findings = new Findings();
  if (target === undefined) {
    findings.fail('structural', 'No event names the branch or subject of this stream.', { revision: 0 });
    return findings;
  }
  const context = contextOf(host.trust);
  const replayer = isBranchStream(stream)
    ? new BranchReplayer(target, restorations, context)
    : new SubjectReplayer(target, context);
  const audit = new Audit(findings, { context, target, history: true, replayer });
  let revision = 0;
  try {
    for await (const stored of paced(host.log, stream, 0, length)) {
      const parts = isIntact(stored) ? partsOf(stored) : "The event's bytes do not match its id.";
      if (typeof parts === 'string') findings.fail('structural', parts, { revision });
      const event =
        typeof parts === 'object' && (await audit.add(parts.skeleton, parts.payload, { revision }));
      if (findings.hasFailed('structural')) return findings;
      const problem = event ? await sourceProblem(host, event) : undefined;
      if (problem !== undefined) findings.fail('replay', problem, { revision });
      revision += 1;
      onEvent();
    }
  } catch (error) {
    if (!(error instanceof LogSetupError)) throw error;
    findings.fail('inclusion', messageOf(error), { revision });
  }
  if (revision < length) findings.fail('inclusion', 'The event is missing.', { revision });
  return findings;
}

/** Audits every event of the log, and decides each one again. It writes nothing, and writers may carry on. */
export async function fsck(host: Host, onProgress: FsckProgress = () => undefined): Promise<FsckReport> {
  const faults: Fault[] = [];
  const unreplayed: Fault[] = [];
  try {
    const surveys = [...(await surveyLog(host, onProgress))];
    const count = (of: (stream: string) => boolean): number =>
      surveys.filter(([stream]) => of(stream)).length;
    const events = surveys.reduce((sum, [, { length }]) => sum + length, 0);
    let done = 0;
    for (const [stream, survey] of surveys) {
      const { name, fault } = survey;
      if (fault) faults.push({ stream, name, ...fault });
      if (fault || !isKernelStream(stream)) {
        done += survey.length;
        continue;
      }
      const found = await auditStream(host, stream, survey, () => onProgress(++done, events));
      const { problem, findings } = found.report({ events: survey.length });
      const { status, revision, reason } = problem ?? findings.replay;
      if (status !== 'established') (problem ? faults : unreplayed).push({ stream, name, revision, reason });
    }
    const [branches, subjects] = [count(isBranchStream), count(isSubjectStream)];
    return { ok: faults.length === 0, events, branches, subjects, faults, unreplayed };
  } catch (error) {
    throw asKernelError(error);
  }
}
