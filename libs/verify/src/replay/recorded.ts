import type { KernelEnv } from '#kernel';
import { canonicalJson, isJsonObject, type Signer, type Trust, type Verify } from '#protocol';

/** The recorded decision is not the one that the inputs give. */
export class Mismatch extends Error {}

/** An object or interpreter that Replay needs is absent. */
export class Absent extends Error {
  constructor(
    message: string,
    /** True if no log retains the object, so that no export can claim to hold it. */
    readonly neverRetained = false,
  ) {
    super(message);
  }
}

export interface Context {
  readonly trust: Trust;
  readonly verify: Verify;
}

type Signed = { readonly key: string; readonly signature: string } | undefined;

/**
 * The kernel's surroundings as a record describes them. Each signer gives back the recorded signature, which
 * is sound because the signed object must then come out equal to the recorded one.
 */
export function recordedEnv(
  { trust, verify }: Context,
  times: readonly number[],
  signed: Partial<Record<keyof KernelEnv['signers'], Signed>>,
): KernelEnv {
  const signer = (object: Signed): Signer => ({
    key: object?.key ?? '',
    sign: () => object?.signature ?? '',
  });
  let readings = 0;
  return {
    trust,
    verify,
    now: () => times[Math.min(readings++, times.length - 1)] ?? 0,
    signers: {
      receipt: signer(signed.receipt),
      seal: signer(signed.seal),
      acquisition: signer(signed.acquisition),
      allocator: signer(signed.allocator),
    },
  };
}

const textOf = (value: unknown): string => (value === undefined ? '' : canonicalJson(value));

function firstDifference(a: unknown, b: unknown): string[] {
  if (!isJsonObject(a) || !isJsonObject(b)) return [];
  const name = Object.keys({ ...a, ...b }).find((key) => textOf(a[key]) !== textOf(b[key]));
  return name === undefined ? [] : [name, ...firstDifference(a[name], b[name])];
}

export function requireSame(recorded: object, replayed: object): void {
  if (textOf(recorded) === textOf(replayed)) return;
  const field = firstDifference(recorded, replayed).join('.');
  throw new Mismatch(`The inputs give another ${JSON.stringify(field)} than the one recorded.`);
}
