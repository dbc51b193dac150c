import {
  grantSchema,
  KernelError,
  listOption,
  parseOrThrow,
  roleNamed,
  toName,
  type AuthorityChange,
  type NameInput,
  type Outcome,
} from '#protocol';
import type { Channel, WriteOptions } from './channel.js';

// Who may act on a branch: grants, delegation and revocation.

export interface GrantOptions {
  /** The records that it covers. The empty prefix is the whole branch. */
  path: NameInput;
  /** The default is `read` and `write`. Any action but `read` and `review` also lets the key propose. */
  actions?: readonly string[];
  expiresAt?: Date | number;
}

export function granteeOf({ session }: Channel, name: string): string {
  return roleNamed(name) ?? session.identity.principal(name);
}

export async function delegate(channel: Channel, principal: string): Promise<void> {
  const { session, branch } = channel;
  await session.versioned(async () => {
    const { epoch, versions } = await channel.info();
    return session.command(
      { type: 'Delegate', branch, principal, epoch, replaces: versions.issuer },
      'Delegated',
    );
  });
}

export async function setRevoked(channel: Channel, principal: string, revoked: boolean): Promise<void> {
  const { session, branch } = channel;
  await session.versioned(async () => {
    const fields = { branch, principal, replaces: (await channel.info()).versions.revocation };
    if (revoked) await session.command({ ...fields, type: 'Revoke', permanent: false }, 'Revoked');
    else await session.command({ ...fields, type: 'Reinstate' }, 'Reinstated');
  });
}

export async function revocationOf(
  { session, branch }: Channel,
  principal: string,
): Promise<{ permanent: boolean } | undefined> {
  const isAdmin = session.trust.keys.some(({ role, key }) => role === 'admin' && key === session.signer.key);
  if (!isAdmin) return undefined;
  return (await session.read('rules', { branch })).revoked.find((each) => each.principal === principal);
}

/** A revoked key starts again with this grant alone, so that none of its old rights come back unasked. */
export async function grant(
  channel: Channel,
  name: string,
  options: GrantOptions & WriteOptions,
): Promise<Outcome> {
  const principal = granteeOf(channel, name);
  const named = listOption('actions', options.actions) ?? ['read', 'write'];
  const writes = named.some((action) => /^(write$|schema$|effect:|authority:(?!revoke))/.test(action));
  const actions = [...new Set(writes ? [...named, 'transition:Ordinary'] : named)];
  const expiresAt = options.expiresAt === undefined ? undefined : Number(options.expiresAt);
  // It would replace an equal grant that works.
  if (expiresAt !== undefined && expiresAt <= Date.now())
    throw new KernelError(
      'InvalidInput',
      'expiresAt has passed. Give a future Date, or milliseconds since 1970.',
    );
  const given = parseOrThrow(
    grantSchema,
    { principal, actions, prefix: toName('prefix', options.path), expiresAt },
    'The grant',
  );
  const revocation = await revocationOf(channel, principal);
  // This is refused with the reason, before anything is granted.
  if (revocation?.permanent) await setRevoked(channel, principal, false);
  const authority: AuthorityChange[] = [{ op: 'grant', grant: given }];
  if (revocation) authority.unshift({ op: 'withdraw', principal, prefix: '' });
  const outcome = await channel.write({ authority }, options);
  if (outcome.disposition !== 'Commit' || roleNamed(name)) return outcome;
  if (revocation) await setRevoked(channel, principal, false);
  if (actions.some((action) => action !== 'read')) await delegate(channel, principal);
  return outcome;
}
