import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { z } from 'zod';
import { didSchema, fromBase64Url, signerFromSeed, toBase64Url, type Did, type TrustedKey } from '#protocol';
import { ADMIN, type DataFolder } from './data-folder.js';
import { publishJson, readJsonFile } from './files.js';
import { amend, endLogins, isLogin, trustKey } from './trust-edits.js';

/** Each new login looks this far through the log, and the next one goes on from there. */
const SCANNED_EVENTS = 20_000;
const SCAN_PAGE = 500;
/** What was decided just before a login ended may be appended a little later. */
const SETTLED_MS = 5 * 60_000;

const ledgerSchema = z.object({
  /** The seed of the latest login, so that a restart prints the same link. */
  latest: z.string().optional(),
  /** The logins that no event up to `position` names. */
  unseen: z.array(didSchema),
  position: z.string().optional(),
});
type Ledger = z.infer<typeof ledgerSchema>;

/** The part of a log that tells which keys have acted. */
export interface Feed {
  readAll(after: string | undefined, limit: number): Promise<{ position: string; data: Uint8Array }[]>;
}

/** A throw-away key that `trust.json` lists as an admin until `expiresAt`. */
export interface Login {
  readonly key: Did;
  readonly seed: string;
  readonly expiresAt: number;
}

const ledgerPath = (folder: DataFolder): string => join(folder.path, 'logins.json');

function latestLogin({ latest: seed }: Ledger, keys: readonly TrustedKey[]): Login | undefined {
  const bytes = fromBase64Url(seed ?? '');
  if (seed === undefined || bytes?.length !== 32) return undefined;
  const { key } = signerFromSeed(bytes);
  const expiresAt = keys.find((entry) => entry.key === key)?.notAfter;
  return expiresAt === undefined ? undefined : { key, seed, expiresAt };
}

async function scan(ledger: Ledger, feed: Feed): Promise<Ledger & { complete: boolean }> {
  let { unseen, position } = ledger;
  try {
    for (let read = 0; read < SCANNED_EVENTS;) {
      const events = await feed.readAll(position, SCAN_PAGE);
      if (events.length === 0) return { unseen, position, complete: true };
      for (const event of events) {
        const bytes = Buffer.from(event.data.buffer, event.data.byteOffset, event.data.length);
        unseen = unseen.filter((key) => !bytes.includes(key));
        ({ position } = event);
      }
      read += events.length;
    }
    return { unseen, position, complete: false };
  } catch {
    // The position may be from another log. Keeping every key listed is always safe.
    return { unseen: [], complete: false };
  }
}

/** Receipts replay only while their signer is listed, so a key goes only when the whole log is known to lack it. */
async function dropUnused(folder: DataFolder, ledger: Ledger, feed: Feed): Promise<Ledger> {
  const settled = Date.now() - SETTLED_MS;
  const { complete, unseen, position } = await scan(ledger, feed);
  const isUnused = ({ key, notAfter = Infinity }: TrustedKey): boolean =>
    complete && notAfter < settled && unseen.includes(key);
  if (folder.trust().keys.some(isUnused))
    amend(folder, ({ keys }) => ({ keys: keys.filter((entry) => !isUnused(entry)) }));
  const listed = new Set(folder.trust().keys.map(({ key }) => key));
  return { unseen: unseen.filter((key) => listed.has(key)), position };
}

/** The latest login if at least half of `lifetimeMs` is left of it, and otherwise a new one. It needs the admin's key. */
export async function openLogin(folder: DataFolder, lifetimeMs: number, feed?: Feed): Promise<Login> {
  folder.signer(ADMIN);
  const path = ledgerPath(folder);
  const kept = readJsonFile(path, ledgerSchema, 'Delete it; it is made again.') ?? { unseen: [] };
  const latest = latestLogin(kept, folder.trust().keys);
  const left = (latest?.expiresAt ?? 0) - Date.now();
  if (latest && left >= lifetimeMs / 2 && left <= lifetimeMs) return latest;

  const { unseen, position } = feed ? await dropUnused(folder, kept, feed) : kept;
  const seed = randomBytes(32);
  const login = {
    key: signerFromSeed(seed).key,
    seed: toBase64Url(seed),
    expiresAt: Date.now() + lifetimeMs,
  };
  const ledger: Ledger = { latest: login.seed, unseen: [...unseen, login.key], position };
  publishJson(path, ledger, { mode: 0o600, replace: true });
  trustKey(folder, { role: 'admin', key: login.key, notAfter: login.expiresAt });
  return login;
}

/** Ends every login now, and says how many there were. */
export function closeLogins(folder: DataFolder): number {
  const now = Date.now();
  const open = folder.trust().keys.filter((entry) => isLogin(entry, now)).length;
  if (open > 0) amend(folder, ({ keys }) => ({ keys: endLogins(keys, now) }));
  return open;
}
