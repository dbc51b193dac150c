import { explainReason, type Head, type Outcome } from '#protocol';
import type { Cli } from './cli.js';
import { EXIT } from './errors.js';
import { indent, shellWord } from './text.js';

const SHORT_DIGEST = 12;
/** A detail's second sentence is its own remedy, which is more exact than the reason's. */
const HAS_REMEDY = /\. [A-Z]/;
/** A quoted name, such as "people/Dr. Who", starts no sentence. */
const QUOTED = /"(?:[^"\\]|\\.)*"/g;

export function shortHead({ seq, digest }: Head): string {
  return `seq ${seq} (${digest.slice(0, SHORT_DIGEST)})`;
}

export function outcomeLines(outcome: Outcome): string[] {
  const { id, receipt } = outcome;
  if (outcome.disposition === 'Commit') {
    const { seq, digest } = outcome.head;
    return [`Commit: ${receipt.branch} at seq ${seq}`, ...indent([`head ${digest}`, `id   ${id}`])];
  }
  const { meaning, remedy } = explainReason(outcome.reason);
  const next = { Reject: undefined, Quarantine: 'quarantine show', Defer: 'resubmit' }[outcome.disposition];
  return [
    `${outcome.disposition}: ${meaning} (${outcome.reason} at ${outcome.stage})`,
    ...indent([
      ...(outcome.detail && outcome.detail !== meaning ? [outcome.detail] : []),
      ...(HAS_REMEDY.test(outcome.detail.replace(QUOTED, '""')) ? [] : [remedy]),
      next ? `Next: ck ${next} ${shellWord(receipt.branch)} ${id}` : `id ${id}`,
    ]),
  ];
}

export interface OutcomeReport {
  /** What a Commit achieved. */
  done?: readonly string[];
  /** Shown whatever the disposition. */
  notes?: readonly string[];
  /** More members for the JSON document. */
  extra?: object;
}

/** Prints an outcome, and makes its disposition the exit code. */
export function reportOutcome(cli: Cli, outcome: Outcome, report: OutcomeReport = {}): void {
  const { done = [], notes = [], extra } = report;
  cli.exitCode = EXIT[outcome.disposition];
  cli.out.result({ ...outcome, ...extra }, () => [
    ...(outcome.disposition === 'Commit' ? done : []),
    ...notes,
    ...outcomeLines(outcome),
  ]);
}
