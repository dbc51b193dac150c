import { decodeJson, decodeText } from '#canon';
import { fromBase64Url, isJsonObject, signerFromSeed, type Did, type Signer } from '#protocol';

const STORED = 'ck-login';
/** The login link names a key by this many of its last characters. */
const TAIL = 16;
const KEY_FILE_BYTES = 4096;

export interface Credential {
  readonly signer: Signer;
  readonly source: 'link' | 'file';
  nameOf(key: Did): string | undefined;
}

export interface Held {
  readonly credential?: Credential;
  /** Why the last way in did not work, and what to do. */
  readonly problem?: string;
}

let held: Held = {};
const listeners = new Set<() => void>();

function hold(next: Held): void {
  held = next;
  for (const listener of listeners) listener();
}

export const credentialStore = {
  get: (): Held => held,
  subscribe: (listener: () => void): (() => void) => {
    listeners.add(listener);
    return () => listeners.delete(listener);
  },
};

function signerOf(seed: unknown): Signer | undefined {
  const bytes = typeof seed === 'string' ? fromBase64Url(seed) : undefined;
  return bytes?.length === 32 ? signerFromSeed(bytes) : undefined;
}

function fromLink(fragment: string): Credential | undefined {
  const fields = new URLSearchParams(fragment);
  const signer = signerOf(fields.get('login'));
  const pairs = (fields.get('names') ?? '').split(',').map((pair) => pair.split(':'));
  const names = new Map(pairs.map(([name, tail]) => [tail, name]));
  return signer && { signer, source: 'link', nameOf: (key) => names.get(key.slice(-TAIL)) };
}

/** A browser may refuse storage. The login then lasts until the page is left. */
function storage<T>(work: (store: Storage) => T): T | undefined {
  try {
    return work(localStorage);
  } catch {
    return undefined;
  }
}

function takeStored(): void {
  if (held.credential?.source === 'file') return;
  hold({ credential: fromLink(storage((store) => store.getItem(STORED)) ?? '') });
}

function takeLink(): void {
  if (!location.hash.startsWith('#login=')) return;
  const fragment = location.hash.slice(1);
  history.replaceState(null, '', '#/');
  const credential = fromLink(fragment);
  if (!credential) return hold({ problem: 'That link is cut short. Copy all of it, or print a new one.' });
  storage((store) => store.setItem(STORED, fragment));
  hold({ credential });
}

/** A link's key is short-lived, so it is kept for other tabs and for a reload. */
export function watchForLinks(): void {
  takeStored();
  takeLink();
  addEventListener('hashchange', takeLink);
  addEventListener('storage', ({ key }) => key === STORED && takeStored());
}

/** A key file's key lasts, so it is held in this page's memory and nowhere else. */
export async function signInWithFile(file: File): Promise<void> {
  let signer: Signer | undefined;
  try {
    const bytes = new Uint8Array(await file.slice(0, KEY_FILE_BYTES).arrayBuffer());
    const jwk = decodeJson(decodeText(bytes));
    signer = isJsonObject(jwk) && jwk.kty === 'OKP' && jwk.crv === 'Ed25519' ? signerOf(jwk.d) : undefined;
  } catch {
    // Refused below, with the same remedy.
  }
  if (!signer)
    return hold({ problem: 'That is not a private Ed25519 key. Choose a .jwk file from a keys folder.' });
  const { key: own } = signer;
  const name = file.name.replace(/\.jwk$/, '');
  hold({ credential: { signer, source: 'file', nameOf: (key) => (key === own ? name : undefined) } });
}

export function signOut(problem?: string): void {
  if (held.credential?.source === 'link') storage((store) => store.removeItem(STORED));
  hold({ problem });
}
