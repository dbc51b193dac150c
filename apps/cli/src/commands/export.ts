import { createReadStream, createWriteStream, existsSync, lstatSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { KernelError, messageOf, randomNonce } from '#protocol';
import { command, type CommandGroup } from '../command.js';
import { UsageError } from '../errors.js';
import { withProgress } from '../progress.js';
import { count, shellWord } from '../text.js';

interface Options {
  out: string;
  id?: string;
  history?: boolean;
  content: boolean;
}

const EXPORT_START = '{"format":"ck-export/';

/** A slip in --out must not cost a log or a key, or a link such as /dev/stdout, which the rename would replace. */
async function requireReplaceable(path: string): Promise<void> {
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found) return;
  const start = found.isFile() && (await text(createReadStream(path, { end: EXPORT_START.length - 1 })));
  if (start === '' || start === EXPORT_START) return;
  throw new KernelError(
    'AlreadyExists',
    `${path} exists, and is ${found.isSymbolicLink() ? 'a link' : 'not an earlier export'}. Give --out another file, or - for standard output.`,
  );
}

/** The file gets its name only when it is whole. It may hold every value of the branch, so it is private. */
async function writeWhole(path: string, lines: AsyncIterable<string>): Promise<void> {
  const draft = `${path}.${randomNonce()}.partial`;
  try {
    await requireReplaceable(path);
    await pipeline(lines, createWriteStream(draft, { flags: 'wx', mode: 0o600 }));
    await rename(draft, path);
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    const cause = messageOf(error).replace(/, \w+ '.*$/s, '');
    throw new KernelError(
      'InvalidInput',
      `Cannot write ${path} (${cause}). Choose another place with --out.`,
    );
  } finally {
    if (existsSync(draft)) await rm(draft);
  }
}

export const exportCommand: CommandGroup = (program, cli) => {
  command(
    program,
    'export <branch>',
    'Write a branch or one receipt to a file that anyone can verify offline.',
    [
      'ck export ada/main --out ada.ndjson',
      'ck export ada/main --out ada.ndjson --no-content',
      'ck export ada/main --out receipt.ndjson --id ID --history',
    ],
  )
    .requiredOption(
      '--out <file>',
      'the file to write, which may be an earlier export, or - for standard output',
    )
    .option('--id <id>', 'only the receipt of this proposal or handoff step')
    .option('--history', 'with --id, also every event before it, which Replay needs')
    .option('--no-content', 'leave out proposals, values and evidence; Replay is then unavailable')
    .action(async (name: string, { out, id, history, content }: Options) => {
      if (out === '' || (out === '-' && cli.out.json))
        throw new UsageError('Give --out the name of a file. Without --json, it may also be -.');
      const branch = await cli.branch(name);
      if (out === '-') {
        for await (const line of branch.audit.export({ id, history, content })) cli.io.stdout.write(line);
        return;
      }
      const file = resolve(out);
      let events = 0;
      await withProgress(cli.io, 'Exporting', (report) => {
        const onProgress = (done: number, total?: number): void => report((events = done), total);
        return writeWhole(file, branch.audit.export({ id, history, content, onProgress }));
      });
      cli.out.result({ branch: branch.name, id, file, events, content }, () => [
        `Wrote ${count(events, 'event')} ${content ? 'with' : 'without'} content to ${file}.`,
        `Next: ck verify ${shellWord(out)} --trust ${shellWord(cli.folder.trustPath)}`,
      ]);
    });
};
