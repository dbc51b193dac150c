import type { Did, RouteName, RouteOutput, RouteQuery, StreamName } from '#protocol';
import type { Host } from '../host.js';

export interface Call {
  readonly host: Host;
  /** The authenticated reader. It is empty where the body is its own credential. */
  readonly caller: Did;
  readonly traceparent?: string;
  /** Ends a stream. */
  readonly signal?: AbortSignal;
}

export type Handler<N extends RouteName> = (
  call: Call,
  query: RouteQuery<N>,
) => N extends StreamName ? AsyncIterable<RouteOutput<N>> : Promise<RouteOutput<N>>;

export type Handlers<Table> = { readonly [N in keyof Table & RouteName]: Handler<N> };
