import type { Host } from '#host';
import { ADMIN, openLogin, type Login } from '#keys';
import { KernelError } from '#protocol';
import type { Cli } from './cli.js';

export const LOGIN_MS = 60 * 60_000;
/** The link names keys by the end of their `did:key`, which keeps it short and is far too long to forge. */
const TAIL = 16;
const MOST_NAMES = 40;

export interface ConsoleLink {
  readonly link: string;
  readonly key: string;
  readonly expiresAt: number;
}

/** The secret is in the fragment, which a browser never sends. */
export function consoleLink(cli: Cli, url: string, { seed, key, expiresAt }: Login): ConsoleLink {
  const names = [...cli.keyNames].slice(0, MOST_NAMES).map(([did, name]) => `${name}:${did.slice(-TAIL)}`);
  const fragment = `login=${seed}${names.length > 0 ? `&names=${names.join(',')}` : ''}`;
  return { link: `${url.replace(/\/+$/, '')}/#${fragment}`, key, expiresAt };
}

/** For a server that has just started. It serves on whether or not a login can be made. */
export async function linkForServer(cli: Cli, url: string, host: Host): Promise<ConsoleLink | undefined> {
  if (!host.folder.hasKey(ADMIN)) return undefined;
  try {
    return consoleLink(cli, url, await openLogin(host.folder, LOGIN_MS, host.log));
  } catch (error) {
    if (!(error instanceof KernelError)) throw error;
    cli.out.notice(`The console has no login link, so sign in with a key file. ${error.message}`);
    return undefined;
  }
}
