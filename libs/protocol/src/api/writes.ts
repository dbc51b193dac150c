import { z } from 'zod';
import { maintenanceSchema } from '../commands.js';
import { lifecycleOutcomeSchema } from '../lifecycle.js';
import { outcomeSchema } from '../receipts.js';
import { trustSchema } from '../trust.js';
import type { Route } from './route.js';

const signed = { method: 'POST', auth: 'envelope', input: z.string() } as const;

export const WRITE_ROUTES = {
  trust: {
    method: 'GET',
    path: '/v1/trust',
    summary: "The deployment's public keys and resource profiles",
    auth: 'none',
    input: z.strictObject({}),
    output: trustSchema,
  },
  submit: {
    ...signed,
    path: '/v1/proposals',
    summary: 'Decide a signed proposal. Every disposition is a 200, and sending it again is safe',
    output: outcomeSchema,
  },
  lifecycle: {
    ...signed,
    path: '/v1/lifecycle',
    summary: 'Decide one or two signed handoff requests, one on each line, in a single append',
    output: z.array(lifecycleOutcomeSchema),
  },
  command: {
    ...signed,
    path: '/v1/commands',
    summary: 'Apply a signed maintenance command, such as opening an allocation',
    output: maintenanceSchema,
  },
} as const satisfies Record<string, Route>;
