import type { z } from 'zod';
import { ACTIVITY_ROUTES } from './activity.js';
import { AUDIT_ROUTES } from './audit.js';
import { BRANCH_ROUTES } from './branches.js';
import { HISTORY_ROUTES } from './history.js';
import { OPERATION_ROUTES } from './operations.js';
import { PLAN_ROUTES } from './plans.js';
import { RECORD_ROUTES } from './records.js';
import { WRITE_ROUTES } from './writes.js';

export const ROUTES = {
  ...WRITE_ROUTES,
  ...BRANCH_ROUTES,
  ...RECORD_ROUTES,
  ...HISTORY_ROUTES,
  ...PLAN_ROUTES,
  ...AUDIT_ROUTES,
  ...ACTIVITY_ROUTES,
  ...OPERATION_ROUTES,
};

type Routes = typeof ROUTES;
export type RouteName = keyof Routes;
export type StreamName = { [N in RouteName]: Routes[N] extends { stream: string } ? N : never }[RouteName];
export type CallName = Exclude<RouteName, StreamName>;

/** As a caller gives it, and as a handler gets it. */
export type RouteInput<N extends RouteName> = z.input<Routes[N]['input']>;
export type RouteQuery<N extends RouteName> = z.output<Routes[N]['input']>;
export type RouteOutput<N extends RouteName> = z.output<Routes[N]['output']>;
