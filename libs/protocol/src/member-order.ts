/** How objects with one list of keys are written in JCS. */
export interface MemberOrder {
  readonly keys: readonly string[];
  readonly sorted: readonly string[];
  /** For each sorted key, the text that comes before its value: as the first member, and as a later one. */
  readonly first: readonly string[];
  readonly later: readonly string[];
}

// Users' values come through here too, so what is kept is bounded in every direction.
const KEPT_ORDERS = 1024;
const ORDERS_PER_FIRST_KEY = 16;
const KEPT_KEYS = 32;
const KEPT_KEY_LENGTH = 32;

const byFirstKey = new Map<string, MemberOrder[]>();
let kept = 0;

function sameKeys(a: readonly string[], b: readonly string[]): boolean {
  if (a.length !== b.length) return false;
  for (let index = 1; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}

function keep(order: MemberOrder): void {
  if (++kept > KEPT_ORDERS) {
    byFirstKey.clear();
    kept = 1;
  }
  const [firstKey = ''] = order.keys;
  byFirstKey.set(firstKey, [order, ...(byFirstKey.get(firstKey) ?? [])].slice(0, ORDERS_PER_FIRST_KEY));
}

/** A commit writes the same few shapes dozens of times, and sorting and quoting their keys was most of the cost. */
export function memberOrder(keys: readonly string[]): MemberOrder {
  const known = byFirstKey.get(keys[0] ?? '');
  if (known) for (const order of known) if (sameKeys(order.keys, keys)) return order;
  const sorted = keys.toSorted();
  const quoted = sorted.map((key) => JSON.stringify(key));
  const order = {
    keys,
    sorted,
    first: quoted.map((key) => `{${key}:`),
    later: quoted.map((key) => `,${key}:`),
  };
  if (keys.length <= KEPT_KEYS && keys.every((key) => key.length <= KEPT_KEY_LENGTH)) keep(order);
  return order;
}
