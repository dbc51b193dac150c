import { isUnder, PATH_ACTIONS, type Authority, type Did, type Grant, type Prefix } from '#protocol';

/** A key with the roles that it holds at one moment. */
export interface Actor {
  readonly key: Did;
  readonly isAdmin: boolean;
  readonly isWriter: boolean;
}

export function grantsOf({ grants }: Authority, actor: Actor, time: number): Grant[] {
  return grants.filter(
    ({ principal, expiresAt = Infinity }) =>
      time < expiresAt &&
      (principal === actor.key ||
        (principal === 'admin' && actor.isAdmin) ||
        (principal === 'writer' && actor.isWriter)),
  );
}

function includes(held: string, action: string): boolean {
  return held === action || held === '*' || (held.endsWith(':*') && action.startsWith(held.slice(0, -1)));
}

export function allows(grants: readonly Grant[], action: string, path: Prefix = ''): boolean {
  const narrowed = PATH_ACTIONS.includes(action);
  return grants.some(
    ({ actions, prefix }) =>
      (!narrowed || isUnder(path, prefix)) && actions.some((held) => includes(held, action)),
  );
}

/** Whether the holder has every action of `grant`, as widely and for as long. */
export function covers(held: readonly Grant[], grant: Grant): boolean {
  const lasting = held.filter(({ expiresAt = Infinity }) => expiresAt >= (grant.expiresAt ?? Infinity));
  return grant.actions.every((action) => allows(lasting, action, grant.prefix));
}

export function prefixesFor(grants: readonly Grant[], action: string): Prefix[] {
  return grants.filter((grant) => allows([grant], action, grant.prefix)).map(({ prefix }) => prefix);
}
