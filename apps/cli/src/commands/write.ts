import { Option, type Command } from 'commander';
import { z } from 'zod';
import { decodeJson, decodeText } from '#canon';
import type { ChangeInput } from '#client';
import { KernelError, messageOf, parseEnvelope, parseOrThrow, type Json } from '#protocol';
import { duration } from '../arguments.js';
import { changeOf } from '../change-file.js';
import { reportPreview } from '../changes.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { readInput, readJson } from '../files.js';
import { reportOutcome } from '../outcomes.js';
import { withProgress } from '../progress.js';
import { shellWord } from '../text.js';
import {
  requirementsOf,
  withEvidence,
  withExpectAndNote,
  type EvidenceOptions,
  type ExpectOptions,
} from '../write-options.js';

interface ProposeOptions extends ExpectOptions, EvidenceOptions {
  signOnly?: boolean;
  dryRun?: boolean;
  validFor?: number;
}

const signedSchema = z.object({ envelope: z.string() });

function proposing(command: Command): Command {
  return withEvidence(withExpectAndNote(command))
    .option('--sign-only', 'print the signed envelope for `ck submit`, and propose nothing')
    .option('--valid-for <duration>', "the proposal's lifetime (default 15m; 1d with --sign-only)", duration)
    .addOption(
      new Option('--dry-run', 'show what would happen, without evidence').conflicts(['signOnly', 'expect']),
    );
}

async function propose(cli: Cli, name: string, given: ChangeInput, options: ProposeOptions): Promise<void> {
  const requirements = [...(given.requirements ?? []), ...requirementsOf(options)];
  const change = { ...given, requirements, note: options.note ?? given.note };
  const write = { expect: options.expect, expiresInMs: options.validFor };
  const branch = await cli.branch(name);
  if (options.dryRun) return reportPreview(cli, await branch.preview(given));
  if (!options.signOnly) {
    return reportOutcome(cli, await withProgress(cli.io, 'Proposing', () => branch.propose(change, write)));
  }
  const envelope = await branch.sign(change, write);
  cli.out.result({ id: parseEnvelope('ck-proposal', envelope).header.pid, envelope }, () => [envelope]);
}

function valueOf(text: string): Json {
  try {
    return decodeJson(text);
  } catch (error) {
    const isWord = /^[^\d\s"[{-]/.test(text) && text.length <= 60;
    const hint = isWord ? ` For text, write ${shellWord(JSON.stringify(text))}.` : '';
    throw new KernelError('InvalidInput', `In the value: ${messageOf(error)}${hint}`);
  }
}

/** As `--sign-only` prints it, with or without `--json`. */
function envelopeOf(bytes: Uint8Array): string {
  const text = decodeText(bytes).trim();
  if (text.startsWith('{')) return parseOrThrow(signedSchema, decodeJson(text), 'The document').envelope;
  parseEnvelope('ck-proposal', text);
  return text;
}

/** Commander takes `-1e5` for a number but `-1E5` for an option. A space in front means nothing to JSON. */
function acceptCapitalExponent(put: Command): void {
  const parse = put.parseOptions.bind(put);
  const isValue = (word: string, before: string | undefined): boolean =>
    /^-\d+(\.\d+)?E[+-]?\d+$/.test(word) && before !== '--note';
  put.parseOptions = (args) =>
    parse(args.map((word, at) => (isValue(word, args[at - 1]) ? ` ${word}` : word)));
}

export const writeCommands: CommandGroup = (program, cli) => {
  const put = command(
    program,
    'put <branch> <path> <value>',
    'Set a record. The value is JSON, or - to read it from standard input.',
    [
      `ck put ada/main memory/city '"Lisbon"'`,
      `ck put ada/main profile/ada '{"age": 36}' --note 'from the form'`,
      'ck put ada/main memory/report - < report.json',
    ],
  );
  acceptCapitalExponent(put);
  proposing(put).action(async (name: string, path: string, text: string, options: ProposeOptions) => {
    const value = text === '-' ? await readJson(cli.io, text, (read) => read) : valueOf(text);
    await propose(cli, name, { operations: [{ op: 'put', path, value }] }, options);
  });

  proposing(
    command(program, 'delete <branch> <path>', 'Delete a record. Earlier heads keep it.', [
      'ck delete ada/main memory/city',
    ]),
  ).action((name: string, path: string, options: ProposeOptions) =>
    propose(cli, name, { operations: [{ op: 'delete', path }] }, options),
  );

  proposing(
    command(
      program,
      'propose <branch> <file>',
      'Propose several changes as one. The file, or - for standard input, holds {operations, schemas, authority, requirements, note} or an array of operations.',
      [
        'ck propose ada/main change.json --evidence judge',
        `echo '[{"op":"put","path":"memory/n","value":1},{"op":"effect","connector":"email","payload":{}}]' | ck propose ada/main -`,
      ],
    ),
  ).action(async (name: string, file: string, options: ProposeOptions) =>
    propose(cli, name, await readJson(cli.io, file, changeOf), options),
  );

  command(
    program,
    'submit <file>',
    'Send a signed envelope. Sending it again gives the same outcome and does nothing more.',
    ['ck put ada/main memory/n 1 --sign-only > signed.jws', 'ck submit signed.jws'],
  ).action(async (file: string) => {
    const envelope = await readInput(cli.io, file, envelopeOf);
    const client = await cli.client();
    reportOutcome(cli, await withProgress(cli.io, 'Submitting', () => client.submit(envelope)));
  });
};
