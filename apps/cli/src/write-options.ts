import type { Command } from 'commander';
import type { Requirement } from '#protocol';
import { digest, repeated } from './arguments.js';

export interface ExpectOptions {
  expect?: string;
  note?: string;
}

export interface EvidenceOptions {
  evidence?: string[];
}

export function withExpect(command: Command): Command {
  return command.option('--expect <digest>', 'commit only on this head', digest);
}

export function withExpectAndNote(command: Command): Command {
  return withExpect(command).option('--note <text>', 'a line for the log');
}

export function withEvidence(command: Command): Command {
  return command.option('--evidence <provider>', "acquire this provider's evidence (repeatable)", repeated);
}

export function requirementsOf({ evidence = [] }: EvidenceOptions): Requirement[] {
  return [...new Set(evidence)].map((provider) => ({ type: 'evaluator', provider }));
}
