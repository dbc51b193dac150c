import type { Deployed } from '../support/deployment.js';
import type { NewStores } from '../support/stores.js';
import { access } from './access.js';
import { evidence } from './evidence.js';
import { handoff } from './handoff.js';
import { hardCases } from './hard-cases/index.js';
import { reclamation } from './reclamation.js';
import { transitions } from './transitions.js';
import { writing } from './writing.js';

/** What every front must do on every store. */
export function everySuite(ck: Deployed, newStores: NewStores) {
  for (const suite of [writing, access, handoff, transitions, evidence, reclamation]) suite(ck);
  hardCases(ck, newStores);
}
