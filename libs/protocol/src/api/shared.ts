import { z } from 'zod';
import { branchSchema } from '../scalars.js';

// Parts of several tables of routes.

export const read = { method: 'GET', auth: 'token' } as const;
export const ofBranch = z.strictObject({ branch: branchSchema });
