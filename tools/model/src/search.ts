import { messageOf } from '#protocol';
import { PLAIN_GATEWAY, type Gateway } from './gateway.js';
import { Identity } from './identity.js';
import { checkWorld } from './invariants.js';
import { ReadMemo } from './memo.js';
import { allSteps, startingPoints } from './universe.js';
import { demand, Violation, type Invariant } from './violation.js';
import { screenOnce } from './wire.js';
import { WITNESSES } from './witnesses.js';
import { known, type Move, type Step, type World } from './world.js';

export interface Level {
  readonly depth: number;
  /** States first reached at this depth. The other figures count from the start. */
  readonly added: number;
  readonly states: number;
  readonly transitions: number;
  readonly attempts: number;
  readonly seconds: number;
}

export interface Counterexample {
  readonly invariant: Invariant;
  readonly problem: string;
  readonly start: string;
  /** No shorter trace breaks an invariant. */
  readonly trace: string[];
}

export interface Report {
  readonly depth: number;
  readonly states: number;
  /** Attempts that led to a state other than their own. */
  readonly transitions: number;
  readonly attempts: number;
  /** Attempts that ran. The rest repeat one of these on the same fold, with another package in flight. */
  readonly executed: number;
  /** The search ends at the first. */
  readonly violations: Counterexample[];
  readonly levels: Level[];
  readonly outcomes: Record<string, number>;
  /** The least depth at which each was reached, or `null`. */
  readonly witnesses: Record<string, number | null>;
}

interface Path {
  readonly name: string;
  readonly outcome?: string;
  readonly before?: Path;
}

interface State {
  readonly fold: number;
  readonly flight: number;
}

interface Node extends State {
  readonly world: World;
  readonly path: Path;
}

interface Edge extends State {
  readonly outcome: string;
}

export interface Options {
  /** Replaces parts of the gateway, which otherwise takes every shortcut. */
  readonly gateway?: Partial<Gateway>;
  /** Runs every attempt, even one whose answer is known from the same fold. */
  readonly repeat?: boolean;
  /** Leaves out the steps whose names do not match. */
  readonly only?: RegExp;
  readonly onLevel?: (level: Level) => void;
}

// A `Map` holds fewer than 2^26 entries, so the pair fits a double exactly.
const keyOf = (fold: number, flight: number): number => fold * 2 ** 26 + flight;

function counterexample(error: unknown, last: Path): Counterexample {
  const trace: string[] = [];
  let path = last;
  for (; path.before; path = path.before)
    trace.unshift(path.outcome ? `${path.name}: ${path.outcome}` : path.name);
  const invariant = error instanceof Violation ? error.invariant : 'No unexpected error';
  return {
    invariant,
    problem: messageOf(error),
    start: path.name,
    trace,
  };
}

/** States on one head come off the stack together, so that the memo need only hold that head's answers. */
function stackByHead(nodes: readonly Node[]): Node[] {
  const groups = new Map<string | undefined, Node[]>();
  for (const node of nodes) {
    const head = node.world.ledger.head?.digest;
    if (!groups.get(head)?.push(node)) groups.set(head, [node]);
  }
  return [...groups.values()].flat().reverse();
}

class Search {
  private readonly steps: readonly Step[];
  private readonly memo = new ReadMemo();
  private readonly identity = new Identity();
  private readonly seen = new Set<number>();
  /** For each fold, where each step that handles no package led. `null` is a step that does not apply. */
  private readonly edges = new Map<number, (Edge | null)[]>();
  private readonly outcomes = new Map<string, number>();
  private readonly reached = new Map<string, number>();
  private readonly awaited = new Map(Object.entries(WITNESSES));
  private readonly violations: Counterexample[] = [];
  private transitions = 0;
  private attempts = 0;
  private executed = 0;

  constructor(
    private readonly limit: number,
    private readonly options: Options,
  ) {
    const gateway = { ...PLAIN_GATEWAY, screen: screenOnce, memo: this.memo, ...options.gateway };
    this.steps = allSteps(gateway).filter(({ name }) => options.only?.test(name) ?? true);
  }

  run(): Report {
    const started = performance.now();
    const levels: Level[] = [];
    let frontier = Object.entries(startingPoints()).map(([name, world]): Node => {
      const [fold, flight] = [this.identity.foldOf(world), this.identity.flightOf(world)];
      this.seen.add(keyOf(fold, flight));
      return { world, fold, flight, path: { name } };
    });
    for (let depth = 0; depth <= this.limit && this.violations.length === 0; depth += 1) {
      if (depth > 0) frontier = this.expand(stackByHead(frontier.splice(0)), depth);
      const { transitions, attempts } = this;
      const states = this.seen.size;
      const seconds = Math.round((performance.now() - started) / 100) / 10;
      const level = {
        depth,
        added: states - (levels.at(-1)?.states ?? 0),
        states,
        transitions,
        attempts,
        seconds,
      };
      levels.push(level);
      this.options.onLevel?.(level);
    }
    return {
      depth: levels.length - 1,
      states: this.seen.size,
      transitions: this.transitions,
      attempts: this.attempts,
      executed: this.executed,
      violations: this.violations,
      levels,
      outcomes: Object.fromEntries([...this.outcomes].sort(([, a], [, b]) => b - a)),
      witnesses: Object.fromEntries(
        Object.keys(WITNESSES).map((name) => [name, this.reached.get(name) ?? null]),
      ),
    };
  }

  /** Empties `frontier` as it goes, and keeps no world of the last level, to save memory. */
  private expand(frontier: Node[], depth: number): Node[] {
    const found: Node[] = [];
    for (let node = frontier.pop(); node; node = frontier.pop()) {
      this.memo.moveTo(node.world.ledger.head?.digest);
      let edges = this.edges.get(node.fold);
      if (!edges) this.edges.set(node.fold, (edges = []));
      for (const [index, step] of this.steps.entries()) {
        try {
          const next = this.follow(node, step, depth, edges, index);
          if (next) found.push(next);
        } catch (error) {
          this.violations.push(counterexample(error, { name: step.name, before: node.path }));
          return [];
        }
      }
    }
    return found;
  }

  /** Counts one attempt. Gives its state if that is new and will be expanded. */
  private follow(
    node: Node,
    step: Step,
    depth: number,
    edges: (Edge | null)[],
    index: number,
  ): Node | undefined {
    const shared = step.handlesPackage ? undefined : edges[index];
    let ran =
      shared === undefined || this.options.repeat ? this.execute(node, step, depth, shared) : undefined;
    const edge = ran === undefined ? shared : ran?.edge;
    if (!step.handlesPackage) edges[index] ??= edge ?? null;
    if (!edge) return undefined;

    const { outcome, fold } = edge;
    const flight = step.handlesPackage ? edge.flight : node.flight;
    this.attempts += 1;
    this.outcomes.set(outcome, (this.outcomes.get(outcome) ?? 0) + 1);
    if (fold === node.fold && flight === node.flight) return undefined;
    this.transitions += 1;
    const isNew = this.seen.size < this.seen.add(keyOf(fold, flight)).size;
    if (!isNew || depth === this.limit) return undefined;

    // A package names the digests of its own history, so a state that goes on needs a world of its own.
    ran ??= this.execute(node, step, depth, shared);
    const path = { name: step.name, outcome, before: node.path };
    return { world: known(ran?.world, 'successor'), fold, flight, path };
  }

  /** Runs the step and checks it. It must agree with `shared`, or two different folds have been merged. */
  private execute(
    node: Node,
    step: Step,
    depth: number,
    shared?: Edge | null,
  ): { world: World; edge: Edge } | null {
    const { world } = node;
    const move = step.take(world);
    const next = move?.next ?? world;
    if (next.branch !== world.branch) checkWorld(world, next);
    const sameFold = next.branch === world.branch && next.clock === world.clock;
    const fold = sameFold ? node.fold : this.identity.foldOf(next);
    demand(
      shared === undefined || (shared?.outcome === move?.outcome && (!shared || shared.fold === fold)),
      'Equal states act alike',
      'Two folds that count as one gave different answers to this step.',
    );
    if (!move) return null;
    this.executed += 1;
    this.witness(move, world, depth);
    const flight = next.inFlight === world.inFlight ? node.flight : this.identity.flightOf(next);
    return { world: next, edge: { outcome: move.outcome, fold, flight } };
  }

  private witness(move: Move, before: World, depth: number): void {
    for (const [name, holds] of this.awaited) {
      if (!holds(move, before)) continue;
      this.reached.set(name, depth);
      this.awaited.delete(name);
    }
  }
}

/** Takes every step in every state, breadth first, up to `depth` steps from a starting point. */
export function search(depth: number, options: Options = {}): Report {
  return new Search(depth, options).run();
}
