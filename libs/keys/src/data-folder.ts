import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { DEFAULT_PROFILE } from '#canon';
import {
  endorse,
  KERNEL_ROLES,
  KernelError,
  labelSchema,
  publicKeyOf,
  randomNonce,
  signObject,
  trustSchema,
  type Did,
  type KernelRole,
  type Signer,
  type Trust,
} from '#protocol';
import { createIfMissing, holdsFiles, publishJson, readJsonFile } from './files.js';
import { generateKey, readKeyFile } from './key-file.js';

export const ADMIN = 'admin';
const KEY_SUFFIX = '.jwk';

export function readTrustFile(path: string): Trust | undefined {
  return readJsonFile(path, trustSchema, "Get the deployment's trust.json again.");
}

/** `trust.json`, principals' keys in `keys/` and the kernel's in `kernel-keys/`. A client needs only the first two. */
export class DataFolder {
  readonly path: string;
  readonly trustPath: string;
  /** The log of a store whose settings name no other. */
  readonly logPath: string;

  constructor(path: string) {
    // No shell expands it in an MCP host's configuration, or in a program.
    this.path = resolve(path.replace(/^~(?=$|[/\\])/, () => homedir()));
    this.trustPath = join(this.path, 'trust.json');
    this.logPath = join(this.path, 'log.db');
  }

  get isInitialised(): boolean {
    return existsSync(this.trustPath);
  }

  keyPath(name: string): string {
    if (labelSchema.safeParse(name).success) return join(this.path, 'keys', name + KEY_SUFFIX);
    throw new KernelError(
      'InvalidInput',
      `${JSON.stringify(name)} cannot name a key. Use up to 64 letters, digits, ".", "_" or "-".`,
    );
  }

  kernelKeyPath(role: KernelRole): string {
    return join(this.path, 'kernel-keys', role + KEY_SUFFIX);
  }

  /**
   * Each file goes to its first writer, so any number of processes may do this at once. True if this one won.
   * If the settings name a `log`, the folder gets none, since a run without those settings would take it for the store's.
   */
  initialise({ log }: { log?: string } = {}): boolean {
    if (this.isInitialised) return false;
    this.hideFromGit();
    // Before trust.json, so that an initialised folder without its log has lost it.
    if (log === undefined) this.startLog();
    generateKey().save(this.keyPath(ADMIN));
    for (const role of KERNEL_ROLES) generateKey().save(this.kernelKeyPath(role));
    const admin = this.signer(ADMIN);
    const kernel = this.kernelSigners();
    const trust: Trust = {
      format: 1,
      deployment: `ck-${randomNonce().slice(0, 16)}`,
      version: 1,
      keys: [
        { role: 'admin', key: admin.key, notBefore: 0 },
        ...KERNEL_ROLES.map((role) => ({ role, key: kernel[role].key, notBefore: 0 })),
      ],
      profiles: [signObject('ResourceProfileV1', DEFAULT_PROFILE, admin).value],
    };
    return publishJson(this.trustPath, endorse(trust, admin), { mode: 0o644 });
  }

  /** Makes an empty log, and says whether there was none. */
  startLog(): boolean {
    return createIfMissing(this.logPath, '');
  }

  trust(): Trust {
    const trust = readTrustFile(this.trustPath);
    if (trust) return trust;
    throw new KernelError(
      'NotFound',
      `There is no store in ${this.path}. Run \`ck init\`, or name another with --data.`,
    );
  }

  saveTrust(trust: Trust): void {
    this.hideFromGit();
    publishJson(this.trustPath, trust, { mode: 0o644, replace: true });
  }

  signer(name: string): Signer {
    const signer = readKeyFile(this.keyPath(name));
    if (signer) return signer;
    const others = this.isInitialised
      ? 'as `ck key list` shows them'
      : 'made by `ck key new NAME` if this is for a server; for a new store, run `ck init`';
    const remedy =
      name === ADMIN ? `Pick another with --as, ${others}` : `Make it with \`ck key new ${name}\``;
    throw new KernelError('NotFound', `There is no key "${name}" in ${this.path}. ${remedy}.`);
  }

  kernelSigners(): Record<KernelRole, Signer> {
    const entries = KERNEL_ROLES.map((role) => {
      const signer = readKeyFile(this.kernelKeyPath(role));
      if (signer) return [role, signer];
      throw new KernelError(
        'NotFound',
        `${this.path} does not hold the kernel's ${role} key. Use the server's data folder, or reach the server with --url.`,
      );
    });
    return Object.fromEntries(entries) as Record<KernelRole, Signer>;
  }

  hasKey(name: string): boolean {
    return existsSync(this.keyPath(name));
  }

  createKey(name: string): Did {
    const [key, path] = [generateKey(), this.keyPath(name)];
    this.hideFromGit();
    if (key.save(path)) return key.signer.key;
    throw new KernelError(
      'AlreadyExists',
      `The key "${name}" exists. Use it with --as, or choose another name.`,
    );
  }

  listKeys(): { name: string; key: Did }[] {
    const folder = join(this.path, 'keys');
    const files = existsSync(folder) ? readdirSync(folder).filter((file) => file.endsWith(KEY_SUFFIX)) : [];
    const names = files.map((file) => file.slice(0, -KEY_SUFFIX.length));
    const valid = names.filter((name) => labelSchema.safeParse(name).success);
    return valid.sort().map((name) => ({ name, key: this.signer(name).key }));
  }

  /** A key's name in this folder, or a `did:key` as it is. */
  principal(nameOrDid: string): Did {
    if (!nameOrDid.startsWith('did:')) return this.signer(nameOrDid).key;
    if (publicKeyOf(nameOrDid)) return nameOrDid;
    throw new KernelError(
      'InvalidInput',
      `${JSON.stringify(nameOrDid)} is not an Ed25519 did:key. Copy it from \`ck key list\`.`,
    );
  }

  /** Not a folder that holds files or is the working directory, since that may be the root of somebody's project. */
  hideFromGit(): void {
    const real = existsSync(this.path) ? realpathSync(this.path) : this.path;
    if (!holdsFiles(real) && real !== process.cwd()) createIfMissing(join(this.path, '.gitignore'), '*\n');
  }
}
