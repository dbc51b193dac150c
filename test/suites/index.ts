import type { Deployment } from '../support/deployment.js';
import { access } from './access.js';
import { evidence } from './evidence.js';
import { handoff } from './handoff.js';
import { oddText } from './odd-text.js';
import { reclamation } from './reclamation.js';
import { transitions } from './transitions.js';
import { writing } from './writing.js';

/** What every front must do on every store. */
export function everySuite(ck: Deployment) {
  for (const suite of [writing, oddText, access, handoff, transitions, evidence, reclamation]) suite(ck);
}
