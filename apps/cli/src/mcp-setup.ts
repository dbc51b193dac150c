import type { Branch } from '#client';
import { ADMIN, type DataFolder } from '#keys';
import { GRAPH_PREFIX } from '#mcp';
import { hasCode, KernelError, type Did } from '#protocol';
import type { Cli } from './cli.js';
import { UsageError } from './errors.js';

function ensureKey(folder: DataFolder, name: string): Did {
  try {
    if (!folder.hasKey(name)) folder.createKey(name);
  } catch (error) {
    // Several servers may start at once.
    if (!hasCode(error, 'AlreadyExists')) throw error;
  }
  return folder.principal(name);
}

async function wasWithdrawn(branch: Branch, key: Did): Promise<boolean> {
  for await (const { id, changed } of branch.log()) {
    const { authority = [] } = changed === 0 ? await branch.attempt(id) : {};
    if (authority.some((change) => change.op === 'withdraw' && change.principal === key)) return true;
  }
  return false;
}

/** Only on first use: a restart must not give back what an admin has revoked, withdrawn or handed off. */
async function ensureGrant(branch: Branch, key: Did): Promise<void> {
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
  if (outcome.disposition === 'Commit') return;
  throw new KernelError(
    'Forbidden',
    `Cannot grant the key (${outcome.reason}, ${outcome.id}). ${outcome.detail}`,
  );
}

/** Makes what is missing of the store, key, branch and grant. The admin's client is closed before any request is read. */
export async function setUpMemory(cli: Cli, name: string, keyName: string): Promise<void> {
  const { folder } = cli;
  if (cli.url === undefined) folder.initialise((await import('#host')).loadSettings(folder));
  const key = ensureKey(folder, keyName);
  if (folder.isInitialised && folder.trust().keys.some((each) => each.key === key)) {
    throw new UsageError(
      `"${keyName}" has a role in trust.json, such as admin, and a model must not act with such a key. Leave --as out.`,
    );
  }
  if (!folder.hasKey(ADMIN)) return;
  const admin = await cli.clientAs(ADMIN);
  try {
    await ensureGrant(await admin.ensureBranch(name), key);
  } finally {
    await admin.close();
  }
}
