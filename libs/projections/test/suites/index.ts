import type { Backend } from '../rig.js';
import { projecting } from './projecting.js';
import { queries } from './queries.js';
import { relaying } from './relaying.js';

/** What the read models must do on every store. */
export function everySuite(backend: Backend) {
  for (const suite of [queries, projecting, relaying]) suite(backend);
}
