import type { Branch, Client } from '#client';
import { ADMIN, DataFolder } from '#keys';
import { EXIT, UsageError } from './errors.js';
import type { Io } from './io.js';
import { Output } from './output.js';

export interface GlobalOptions {
  data?: string;
  url?: string;
  as?: string;
  json?: boolean;
}

/** One run: its global options, its output, and the client that it opens on first use. */
export class Cli {
  readonly out: Output;
  exitCode: number = EXIT.done;
  private opened: Client | undefined;
  private names: Map<string, string> | undefined;

  constructor(
    readonly io: Io,
    private readonly options: () => GlobalOptions,
  ) {
    this.out = new Output(io, () => options().json === true);
  }

  get folder(): DataFolder {
    return new DataFolder(this.given('data') ?? (this.io.env.CK_DATA || '.ck'));
  }

  get url(): string | undefined {
    return this.given('url') ?? (this.io.env.CK_URL || undefined);
  }

  get keyName(): string {
    return this.given('as') ?? ADMIN;
  }

  /** Only `create` makes a store where there is none, so a mistyped folder is noticed. It is closed after the command. */
  async client({ create = false }: { create?: boolean } = {}): Promise<Client> {
    const { folder, url, keyName } = this;
    if (!create && url === undefined) folder.trust();
    return (this.opened ??= await this.clientAs(keyName));
  }

  /** A further client, which the caller closes. */
  async clientAs(as: string): Promise<Client> {
    const { folder, url } = this;
    if (url === undefined) return (await import('#host')).open({ data: folder.path, as });
    return (await import('#client')).connect({ url, data: folder.path, as });
  }

  async branch(name: string): Promise<Branch> {
    return (await this.client()).branch(name);
  }

  /** The names of the folder's keys, by `did:key`. */
  get keyNames(): ReadonlyMap<string, string> {
    return (this.names ??= this.readNames());
  }

  /** A key's name, where the folder knows it. */
  nameOf(key: string): string {
    return this.keyNames.get(key) ?? key;
  }

  async close(): Promise<void> {
    await this.opened?.close();
  }

  /** An unset shell variable must not fall back to another store or key. */
  private given(option: 'data' | 'url' | 'as'): string | undefined {
    const value = this.options()[option];
    if (value === '') throw new UsageError(`--${option} is empty. Give it a value, or leave it out.`);
    return value;
  }

  private readNames(): Map<string, string> {
    try {
      return new Map(this.folder.listKeys().map(({ name, key }) => [key, name]));
    } catch {
      // Someone else's damaged key file must not hide the result of a write.
      return new Map();
    }
  }
}
