import { ADMIN } from '#keys';
import { GRAPH_PREFIX, loadServer } from '#mcp';
import { hasCode, toName } from '#protocol';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { UsageError } from '../errors.js';
import { withStopSignal } from '../io.js';
import { setUpMemory } from '../mcp-setup.js';
import { shellWord } from '../text.js';

const DEFAULT_KEY = 'mcp';

async function serveMemory(
  cli: Cli,
  name: string,
  keyName: string,
  version: string,
  stopped: Promise<void>,
): Promise<void> {
  const { io, out } = cli;
  if (keyName === ADMIN) throw new UsageError('A model must not act with the admin key. Leave --as out.');
  await setUpMemory(cli, name, keyName);
  const ck = await cli.clientAs(keyName);
  try {
    const branch = ck.branch(name);
    // It serves all the same, since a grant may follow, and until then each call says what is wrong.
    await branch.list(GRAPH_PREFIX, { limit: 1 }).catch((error: unknown) => {
      if (!hasCode(error, 'Forbidden')) throw error;
      out.notice(
        `This key has no access yet. An admin can run: ck grant ${shellWord(name)} ${ck.key} --path ${GRAPH_PREFIX}`,
      );
    });
    const { serveStdio } = await loadServer();
    out.notice(`Serving ${name} over MCP on standard input and output, as the key "${keyName}".`);
    const streams = { input: io.stdin(), output: io.stdout, stopped };
    await serveStdio(branch, streams, { version, nameOf: (author) => cli.nameOf(author) });
  } finally {
    await ck.close();
  }
}

export const mcpCommand: CommandGroup = (program, cli) => {
  command(
    program,
    'mcp <branch>',
    'Serve a branch as memory to an MCP client. On first use it makes the store, the branch and a key of its own (mcp, or the one that --as names), which may only read and write under memory/.',
    ['ck mcp ada/main --data ~/.ck', 'ck mcp ada/main --as desktop --url http://127.0.0.1:7420'],
  ).action((name: string) => {
    const keyName = program.opts().as === undefined ? DEFAULT_KEY : cli.keyName;
    return withStopSignal(cli.io, (stopped) =>
      serveMemory(cli, toName('branch', name), keyName, program.version() ?? '', stopped),
    );
  });
};
