import type { Branch, Client } from '#client';
import { ADMIN } from '#keys';
import { GRAPH_PREFIX, loadServer } from '#mcp';
import { hasCode, KernelError, toName, type Did, type Outcome } from '#protocol';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { UsageError } from '../errors.js';

const DEFAULT_KEY = 'mcp';

async function clientAs({ folder, url }: Cli, as: string): Promise<Client> {
  const options = { data: folder.path, as };
  if (url === undefined) return (await import('#host')).open(options);
  return (await import('#client')).connect({ ...options, url });
}

/** Several servers may start at once, so what another one has just made counts as done. */
async function unlessDone<T>(make: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await make();
  } catch (error) {
    if (hasCode(error, 'AlreadyExists')) return undefined;
    throw error;
  }
}

function setupFailure(outcome: Outcome & { detail: string }): KernelError {
  return new KernelError(
    'Forbidden',
    `Cannot set up the branch (${outcome.reason}, ${outcome.id}). ${outcome.detail}`,
  );
}

async function ensureBranch(admin: Client, name: string): Promise<void> {
  const exists = (): Promise<boolean> =>
    admin
      .branch(name)
      .show()
      .then(Boolean, (error: unknown) => {
        if (hasCode(error, 'NotFound')) return false;
        throw error;
      });
  if (await exists()) return;
  const outcome = await unlessDone(() => admin.createBranch(name));
  if (outcome && outcome.disposition !== 'Commit' && !(await exists())) throw setupFailure(outcome);
}

async function wasWithdrawn(branch: Branch, key: Did): Promise<boolean> {
  for await (const { id, changed } of branch.log()) {
    const { authority = [] } = changed === 0 ? await branch.attempt(id) : {};
    if (authority.some((change) => change.op === 'withdraw' && change.principal === key)) return true;
  }
  return false;
}

/** Only on first use: a restart must not give back what an admin has revoked, withdrawn or handed off. */
async function ensureGrant(admin: Client, name: string, key: Did): Promise<void> {
  const branch = admin.branch(name);
  const [{ writer, epoch }, { grants, delegates, revoked }] = [await branch.show(), await branch.rules()];
  if (writer === key || delegates.includes(key) || revoked.some(({ principal }) => principal === key)) return;
  const held = grants.filter(({ principal }) => principal === key);
  if (held.length > 0) {
    // A grant is two steps, and another server may be between them.
    if (epoch === 0 && held.some(({ actions }) => actions.includes('write'))) await branch.delegate(key);
    return;
  }
  if (await wasWithdrawn(branch, key)) return;
  const outcome = await branch.grant(key, { path: GRAPH_PREFIX });
  if (outcome.disposition !== 'Commit') throw setupFailure(outcome);
}

/** The admin's client is closed before the first request is read. */
async function setUp(cli: Cli, name: string, keyName: string): Promise<void> {
  const { folder } = cli;
  if (cli.url === undefined) folder.initialise();
  if (!folder.hasKey(keyName)) await unlessDone(() => folder.createKey(keyName));
  const key = folder.principal(keyName);
  if (folder.isInitialised && folder.trust().keys.some((each) => each.key === key)) {
    throw new UsageError(
      `"${keyName}" is an admin's key, and a model must not act with one. Leave --as out.`,
    );
  }
  if (!folder.hasKey(ADMIN)) return;
  const admin = await clientAs(cli, ADMIN);
  try {
    await ensureBranch(admin, name);
    await ensureGrant(admin, name, key);
  } finally {
    await admin.close();
  }
}

async function serveMemory(cli: Cli, name: string, keyName: string, version: string): Promise<void> {
  const { io, out } = cli;
  if (keyName === ADMIN) throw new UsageError('A model must not act with the admin key. Leave --as out.');
  let forget = (): void => undefined;
  const stopped = new Promise<void>((resolve) => (forget = io.onStop(resolve)));
  let ck: Client | undefined;
  try {
    await setUp(cli, name, keyName);
    ck = await clientAs(cli, keyName);
    const { key } = ck;
    const branch = ck.branch(name);
    // It serves all the same, since a grant may follow, and until then each call says what is wrong.
    await branch.list(GRAPH_PREFIX, { limit: 1 }).catch((error: unknown) => {
      if (!hasCode(error, 'Forbidden')) throw error;
      out.notice(
        `This key has no access yet. An admin can run: ck grant ${name} ${key} --path ${GRAPH_PREFIX}`,
      );
    });
    const { serveStdio } = await loadServer();
    out.notice(`Serving ${name} over MCP on standard input and output, as the key "${keyName}".`);
    const streams = { input: io.stdin(), output: io.stdout, stopped };
    await serveStdio(branch, streams, { version, nameOf: (author) => cli.nameOf(author) });
  } finally {
    forget();
    await ck?.close();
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
    return serveMemory(cli, toName('branch', name), keyName, program.version() ?? '');
  });
};
