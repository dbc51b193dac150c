import { Client, httpTransport } from '#browser-client';
import { hasRole, messageOf, type Did, type Trust } from '#protocol';
import { signOut, type Credential } from '../login/credential.js';

const BEAT_MS = 5000;
const RETRY_MS = 1500;
const ANSWER_MS = 8000;
/** A server notices a new key in trust.json within this many looks. */
const FIRST_LOOKS = 4;
const LOOK_MS = 400;
/** A person is waiting, so a write gives up on an outage sooner than a program's would. */
const PATIENCE_MS = 8000;
const REFRESH_MS = 500;

export interface Link {
  /** Absent until the server has first answered. */
  readonly client?: Client;
  readonly trust?: Trust;
  readonly outage?: string;
  /** Rises whenever what is on screen may be out of date. */
  readonly pulse: number;
  readonly now: number;
}

export const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** Keeps a client for one credential, and watches that the server and the login are both still there. */
export class Connection {
  private link: Link = { pulse: 0, now: Date.now() };
  private readonly listeners = new Set<() => void>();
  private readonly url = new URL('.', location.href).href;
  private refreshing = false;
  private wanted = false;

  constructor(readonly credential: Credential) {}

  readonly get = (): Link => this.link;

  readonly subscribe = (listener: () => void): (() => void) => {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  };

  /** At once, and then at most twice a second however busy the branch is. */
  readonly refresh = (): void => {
    this.wanted = this.refreshing;
    if (this.refreshing) return;
    this.refreshing = true;
    this.update({ pulse: this.link.pulse + 1 });
    setTimeout(() => {
      this.refreshing = false;
      if (this.wanted) this.refresh();
    }, REFRESH_MS);
  };

  async run(signal: AbortSignal): Promise<void> {
    for (let looks = 1; !signal.aborted;) {
      let trust: Trust;
      try {
        trust = await this.fetchTrust();
      } catch (error) {
        this.update({ outage: messageOf(error) });
        await pause(RETRY_MS);
        continue;
      }
      if (signal.aborted) return;
      const ended = this.endOf(trust);
      if (ended === undefined) this.accept(trust);
      else if (this.link.client || looks++ === FIRST_LOOKS) return signOut(ended);
      await pause(ended === undefined ? BEAT_MS : LOOK_MS);
    }
  }

  private fetchTrust(): Promise<Trust> {
    const late = pause(ANSWER_MS).then(() =>
      Promise.reject(new Error('The server takes too long to answer.')),
    );
    return Promise.race([httpTransport({ url: this.url }).call('trust', {}), late]);
  }

  private endOf(trust: Trust): string | undefined {
    const { source, signer } = this.credential;
    if (trust.deployment !== (this.link.trust ?? trust).deployment)
      return 'This address now serves another store. Sign in to it again.';
    if (source === 'file' || hasRole(trust, signer.key, 'admin', Date.now())) return undefined;
    return trust.keys.some(({ key }) => key === signer.key)
      ? 'Your login has expired. Print a new link to go on.'
      : 'This server does not know that login. It has expired, or is for another store. Print a new link.';
  }

  private accept(trust: Trust): void {
    const { client } = this.link;
    this.update({ trust, outage: undefined, client: client ?? this.clientFor(trust) });
    if (client && !document.hidden) this.refresh();
  }

  private clientFor(trust: Trust): Client {
    const { signer } = this.credential;
    const identity = {
      signer,
      trust,
      principal: (key: Did) => key,
      reloadTrust: () => this.link.trust ?? trust,
    };
    const reader = { signer, deployment: trust.deployment };
    return new Client(identity, httpTransport({ url: this.url, reader }), PATIENCE_MS);
  }

  private update(change: Partial<Link>): void {
    this.link = { ...this.link, ...change, now: Date.now() };
    for (const listener of this.listeners) listener();
  }
}
