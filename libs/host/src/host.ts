import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isProposalEvent, type DecidedEvent } from '#kernel';
import { DataFolder } from '#keys';
import { LogSetupError, openLog, type EventLog } from '#log';
import type { ReadModels } from '#projections';
import { KernelError, messageOf, type Outcome, type Trust, type Signer } from '#protocol';
import {
  asKernelError,
  claimLog,
  Runtime,
  SnapshotFiles,
  type Custody,
  type Evaluator,
  type RuntimeLimits,
  type Snapshots,
} from '#runtime';
import { TreeFiles } from './audit/tree-files.js';
import { TreeKeeper } from './audit/tree-keeper.js';
import { Trees } from './audit/trees.js';
import { watchCustody } from './custody.js';
import { Decisions } from './decisions.js';
import type { tracedSubmit } from './tracing.js';

/** Where OpenTelemetry's API registers a provider. Without one, it is not even loaded. */
const OPENTELEMETRY = Symbol.for('opentelemetry.js.api.1');

export interface HostOptions {
  /** The data folder, which must be initialised. */
  readonly data: string;
  /** A `sqlite:`, `postgres:`, `esdb:` or `kurrentdb:` URL. The default is a file in the data folder. */
  readonly log?: string;
  /** A `sqlite:` or `postgres:` URL. The default is a file in the data folder. */
  readonly readModels?: string;
  /** A folder for snapshots. The default is in the data folder. */
  readonly snapshots?: string;
  readonly evaluators?: Readonly<Record<string, Evaluator>>;
  readonly limits?: Partial<RuntimeLimits>;
  /** How many proposals wait in Kafka, if there is one. */
  readonly consumerLag?: () => Promise<number>;
  readonly onAppended?: (event: DecidedEvent) => void;
  /** A fault in background work that is tried again: a snapshot, a reload of the keys, or an effect's delivery. */
  readonly onWarning?: (error: unknown) => void;
}

/** An empty log in the place of a lost one would start a second history under the same keys. */
export function defaultLogUrl({ logPath }: DataFolder): string {
  if (existsSync(logPath)) return `sqlite:${logPath}`;
  throw new KernelError(
    'NotFound',
    `There is no log at ${logPath}. Restore it from a backup, name another with CK_LOG, or run \`ck init --new-log\` to start an empty one.`,
  );
}

/** One process's kernel: a log, its writers and its read models. The server and `open` both stand on this. */
export class Host {
  readonly runtime: Runtime;
  readonly decisions = new Decisions();
  readonly trees: Trees;
  private readonly keeper: TreeKeeper;
  private models: Promise<ReadModels> | undefined;
  private closing: Promise<void> | undefined;

  private constructor(
    readonly folder: DataFolder,
    readonly log: EventLog,
    readonly custody: (fresh?: boolean) => Custody,
    readonly options: HostOptions,
    private readonly traced: typeof tracedSubmit | undefined,
  ) {
    const caches = options.snapshots ?? join(folder.path, 'snapshots');
    const cacheSigner = (): Signer => custody().signers.checkpoint;
    const files = new SnapshotFiles(caches, log, cacheSigner);
    const treeFiles = new TreeFiles(caches, log, cacheSigner);
    this.trees = new Trees(log, treeFiles, options.onWarning);
    this.keeper = new TreeKeeper(this.trees, options.onWarning);
    const snapshots: Snapshots = {
      load: (name, wanted) => files.load(name, wanted),
      // A branch that is long enough for a snapshot is long enough to make its first proof slow.
      save: (branch) => {
        this.keeper.growLater(branch.name, branch.revision);
        return files.save(branch);
      },
    };
    const onAppended = (event: DecidedEvent): void => {
      if (isProposalEvent(event)) this.decisions.announce(event);
      this.keeper.disturb();
      options.onAppended?.(event);
    };
    this.runtime = new Runtime({ ...options, onAppended, log, custody, snapshots });
  }

  static async open(options: HostOptions): Promise<Host> {
    const folder = new DataFolder(options.data);
    const custody = watchCustody(
      folder,
      options.onWarning ?? ((error) => process.emitWarning(messageOf(error))),
    );
    let log: EventLog | undefined;
    try {
      log = await openLog(options.log ?? defaultLogUrl(folder));
      await claimLog(log, custody().trust.deployment);
      const tracing = OPENTELEMETRY in globalThis ? await import('./tracing.js') : undefined;
      return new Host(folder, log, custody, options, tracing?.tracedSubmit);
    } catch (error) {
      await log?.close();
      throw error instanceof LogSetupError
        ? new KernelError('InvalidInput', error.message)
        : asKernelError(error);
    }
  }

  get trust(): Trust {
    return this.custody().trust;
  }

  submit(envelope: string, parent?: string): Promise<Outcome> {
    const submit = (traceparent?: string): Promise<Outcome> => this.runtime.submit(envelope, traceparent);
    return this.traced ? this.traced(parent, submit) : submit(parent);
  }

  /** Opened on first use, since writing needs none of them. */
  readModels(): Promise<ReadModels> {
    if (this.closing) return Promise.reject(new KernelError('Unavailable', 'The kernel is shutting down.'));
    const url = this.options.readModels ?? `sqlite:${join(this.folder.path, 'read-models.db')}`;
    this.models ??= import('#projections')
      .then(({ openReadModels }) => openReadModels(url, this.log))
      .catch((error: unknown) => {
        this.models = undefined;
        throw error;
      });
    return this.models;
  }

  /** The read models with every acknowledged event in them, so that a client reads its own writes. */
  async currentReadModels(): Promise<ReadModels> {
    const models = await this.readModels();
    await models.catchUp();
    return models;
  }

  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  private async shutDown(): Promise<void> {
    await this.keeper.close();
    await this.runtime.close();
    await (await this.models?.catch(() => undefined))?.close();
    await this.log.close();
  }
}
