import type { BranchName, Head } from '#protocol';
import type { Checkpoint } from './proofs/index.js';

const LEVELS = ['structural', 'attested', 'replay', 'inclusion'] as const;
export type Level = (typeof LEVELS)[number];

/** A line of the file, counted from 1, and the event's place in the branch's log. */
export interface Place {
  readonly line?: number;
  readonly revision?: number;
}

export interface Finding extends Place {
  /** `failed`: the input contradicts itself or the trusted keys. `unavailable`: it cannot show either way. */
  readonly status: 'established' | 'failed' | 'unavailable';
  readonly reason: string;
}

export interface Report {
  /** Whether every level that the input claims is established. */
  readonly ok: boolean;
  readonly levels: Record<Level, boolean>;
  readonly findings: Record<Level, Finding>;
  /** The first thing that makes `ok` false. */
  readonly problem?: Finding & { readonly level: Level };
  readonly branch?: BranchName;
  /** The receipt that the input is about, if it is about one. */
  readonly id?: string;
  /** The last head among the events read. */
  readonly head?: Head;
  /** Present once Inclusion is established. */
  readonly checkpoint?: Checkpoint;
  readonly events: number;
}

const ESTABLISHED: Record<Level, string> = {
  structural: 'Syntax, digests, bindings and signatures hold.',
  attested: 'Keys that trust.json lists for the purpose have signed.',
  replay:
    'The retained inputs reproduce every decision. What a fork or merge imported counts as such an input.',
  inclusion: 'A signed checkpoint holds every event given.',
};

/** Collects what stands against each level. A level that nothing stands against is established. */
export class Findings {
  private readonly against: Partial<Record<Level, Finding>> = {};
  private problem: Report['problem'];

  fail(level: Level, reason: string, place: Place = {}): void {
    this.object(level, { status: 'failed', reason, ...place });
  }

  /** Something is missing that the input claims to hold. */
  lack(level: Level, reason: string, place: Place = {}): void {
    this.object(level, { status: 'unavailable', reason, ...place });
  }

  /** The input makes no claim to this level, so `ok` does not depend on it. */
  waive(level: Level, reason: string, place: Place = {}): void {
    this.against[level] ??= { status: 'unavailable', reason, ...place };
  }

  hasFailed(level: Level): boolean {
    return this.against[level]?.status === 'failed';
  }

  report(about: Pick<Report, 'branch' | 'id' | 'head' | 'checkpoint' | 'events'>): Report {
    const findings = {} as Report['findings'];
    const levels = {} as Report['levels'];
    const untrusted = this.hasFailed('structural') ? undefined : this.against.attested;
    let blocked: Finding | undefined;
    for (const level of LEVELS) {
      const own = this.against[level] ?? { status: 'established', reason: ESTABLISHED[level] };
      // An earlier failure says more than a later fault of syntax, but nothing counts under an untrusted key.
      const stands = own.status === 'failed' && (level === 'attested' || !untrusted);
      findings[level] = stands ? own : (blocked ?? own);
      levels[level] = findings[level].status === 'established';
      // Replay and Inclusion both rest on the first two levels, and not on each other.
      if (!levels[level] && level === 'structural')
        blocked = { status: 'unavailable', reason: 'Verification stops before Structural.' };
      else if (!levels[level] && level === 'attested')
        blocked ??= { status: 'unavailable', reason: 'Verification stops at Structural.' };
    }
    const problem = untrusted ? { level: 'attested' as const, ...untrusted } : this.problem;
    const checkpoint = levels.inclusion ? about.checkpoint : undefined;
    return { ok: !problem, levels, findings, problem, ...about, checkpoint };
  }

  /** A failure says more than an absence, so it replaces one. Otherwise the first finding stays. */
  private object(level: Level, finding: Finding): void {
    this.problem ??= { level, ...finding };
    if (finding.status === 'failed' && !this.hasFailed(level)) this.against[level] = finding;
    else this.against[level] ??= finding;
  }
}
