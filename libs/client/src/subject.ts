import {
  checkOptions,
  authoritySchema,
  KernelError,
  listOption,
  parseOrThrow,
  type Authority,
  type SubjectInfo,
} from '#protocol';
import type { Input } from './input.js';
import type { Session } from './session.js';

/** A subject's own rules: who may create its branches, and how they start. Only an admin may use these. */
export class Subject {
  readonly #session: Session;

  /** @internal */
  constructor(
    session: Session,
    readonly name: string,
  ) {
    this.#session = session;
  }

  show(): Promise<SubjectInfo> {
    return this.#session.read('subject', { subject: this.name });
  }

  /** Replaces the list of creators, the genesis profile of new branches, or both. */
  async configure(rules: { creators?: readonly string[]; genesis?: Input<Authority> }): Promise<void> {
    checkOptions('configure', rules, ['creators', 'genesis']);
    const creators = listOption('creators', rules.creators)?.map((name) =>
      this.#session.identity.principal(name),
    );
    const genesis = rules.genesis && parseOrThrow(authoritySchema, rules.genesis, 'The genesis profile');
    await this.#configure((info) => ({
      creators: creators ?? info.creators,
      genesis: genesis ?? info.genesis,
    }));
  }

  /** Lets a key create branches here. */
  async allow(name: string): Promise<void> {
    const key = this.#session.identity.principal(name);
    await this.#configure(({ creators, genesis }) => ({
      creators: [...new Set([...creators, key])],
      genesis,
    }));
  }

  /**
   * Revokes a key for good: first here, so that new branches inherit it, then on each branch. It resolves when
   * all have it, and until then the key still works on those not reached. Calling it again resumes.
   * If a branch is stopped, it reaches all the others and then throws `DamagedStore`.
   */
  async revoke(
    name: string,
    options: { onProgress?: (done: number, total: number) => void } = {},
  ): Promise<{ branches: string[] }> {
    checkOptions('revoke', options, ['onProgress']);
    const session = this.#session;
    const principal = session.identity.principal(name);
    await session.versioned(async () => {
      const { version, revoked } = await this.show();
      if (revoked.includes(principal)) return;
      await session.command(
        { type: 'RevokeOnSubject', subject: this.name, principal, replaces: version },
        'Revoked',
      );
    });
    return session.versioned(async () => {
      const { branches } = await this.show();
      for (const [index, { branch, revocation, pending, stopped }] of branches.entries()) {
        if (pending.includes(principal) && !stopped) {
          await session.command(
            { type: 'Revoke', branch, principal, permanent: true, replaces: revocation },
            'Revoked',
          );
        }
        options.onProgress?.(index + 1, branches.length);
      }
      const missed = branches.filter(({ stopped }) => stopped).map(({ branch }) => JSON.stringify(branch));
      if (missed.length === 0) return { branches: branches.map(({ branch }) => branch) };
      throw new KernelError(
        'DamagedStore',
        `The revocation did not reach ${missed.join(', ')}, where an event cannot be read. Run \`ck fsck\`, mend the log, and revoke again.`,
      );
    });
  }

  async #configure(change: (info: SubjectInfo) => Pick<SubjectInfo, 'creators' | 'genesis'>): Promise<void> {
    await this.#session.versioned(async () => {
      const info = await this.show();
      const fields = {
        type: 'ConfigureSubject',
        subject: this.name,
        replaces: info.version,
        ...change(info),
      } as const;
      return this.#session.command(fields, 'SubjectConfigured');
    });
  }
}
