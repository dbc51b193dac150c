import {
  parseOrThrow,
  ROUTES,
  type CallName,
  type Route,
  type RouteName,
  type RouteOutput,
  type StreamName,
} from '#protocol';
import { asKernelError } from '#runtime';
import { activityHandlers } from './activity.js';
import { auditHandlers } from './audit.js';
import { branchHandlers } from './branches.js';
import type { Call, Handlers } from './handler.js';
import { historyHandlers } from './history.js';
import { operationHandlers } from './operations.js';
import { planHandlers } from './plans.js';
import { recordHandlers } from './records.js';
import { writeHandlers } from './writes.js';

const HANDLERS: Handlers<typeof ROUTES> = {
  ...writeHandlers,
  ...branchHandlers,
  ...recordHandlers,
  ...historyHandlers,
  ...planHandlers,
  ...auditHandlers,
  ...activityHandlers,
  ...operationHandlers,
};

function handle(call: Call, name: RouteName, input: unknown): unknown {
  const route: Route = ROUTES[name];
  const handler = HANDLERS[name] as (call: Call, query: unknown) => unknown;
  return handler(call, parseOrThrow(route.input, input, 'The request'));
}

/** Every front comes through here, so all share the handlers and their checks of access. */
export async function dispatch<N extends CallName>(
  call: Call,
  name: N,
  input: unknown,
): Promise<RouteOutput<N>> {
  try {
    return (await handle(call, name, input)) as RouteOutput<N>;
  } catch (error) {
    throw asKernelError(error);
  }
}

export async function* dispatchStream<N extends StreamName>(
  call: Call,
  name: N,
  input: unknown,
): AsyncGenerator<RouteOutput<N>> {
  try {
    yield* handle(call, name, input) as AsyncIterable<RouteOutput<N>>;
  } catch (error) {
    throw asKernelError(error);
  }
}
