export interface Summary {
  readonly median: number;
  /** Of single operations, where they were timed one by one. */
  readonly p99?: number;
  /** The range of the rounds, as a share of their median. */
  readonly spread: number;
}

export interface Side extends Summary {
  readonly name: string;
}

export interface Figure {
  readonly name: string;
  readonly unit: string;
  readonly ours: Side;
  readonly other?: Side;
  /** What the target judges: ours ÷ the other, or ours alone. */
  readonly value: number;
  readonly target: { readonly atMost: number } | { readonly atLeast: number };
  readonly met: boolean;
}

/** One round's result, with the milliseconds of each operation if there are any. */
export type Round = number | { value: number; latencies: number[] };

function quantile(values: readonly number[], share: number): number {
  return (
    values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))] ?? NaN
  );
}

export function summarize(name: string, rounds: readonly Round[]): Side {
  const values = rounds.map((round) => (typeof round === 'number' ? round : round.value));
  const latencies = rounds.flatMap((round) => (typeof round === 'number' ? [] : round.latencies));
  const median = quantile(values, 0.5);
  const spread = (Math.max(...values) - Math.min(...values)) / median;
  return { name, median, spread, p99: latencies.length > 0 ? quantile(latencies, 0.99) : undefined };
}

/** Takes turns, so that a slow spell of the machine falls on every side. The first rounds only warm up. */
export async function interleave<Name extends string>(
  rounds: number,
  sides: Record<Name, () => Round | Promise<Round>>,
): Promise<Record<Name, Side>> {
  const names = Object.keys(sides) as Name[];
  const results = new Map(names.map((name) => [name, [] as Round[]]));
  for (let round = 1 - Math.ceil(rounds / 2); round <= rounds; round++) {
    for (const name of round % 2 ? names : names.toReversed()) {
      const result = await sides[name]();
      if (round > 0) results.get(name)?.push(result);
    }
  }
  return Object.fromEntries([...results].map(([name, all]) => [name, summarize(name, all)])) as Record<
    Name,
    Side
  >;
}

export function figure(
  name: string,
  unit: string,
  target: Figure['target'],
  ours: Side,
  other?: Side,
): Figure {
  const value = ours.median / (other?.median ?? 1);
  return {
    name,
    unit,
    ours,
    other,
    value,
    target,
    met: 'atMost' in target ? value <= target.atMost : value >= target.atLeast,
  };
}

export async function elapsed(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export async function cpuMs(work: () => Promise<unknown>): Promise<number> {
  const start = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

/** Operations a second, with each worker repeating its operation for `ms`. */
export async function rate(
  ms: number,
  workers: readonly (() => Promise<unknown>)[],
): Promise<Exclude<Round, number>> {
  const latencies: number[] = [];
  const start = performance.now();
  const loops = workers.map(async (work) => {
    do latencies.push(await elapsed(work));
    while (performance.now() - start < ms);
  });
  await Promise.all(loops);
  return { value: (1000 * latencies.length) / (performance.now() - start), latencies };
}
