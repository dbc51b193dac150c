import { join } from 'node:path';
import { user } from '../../../test/support/cli.js';
import { scratch } from '../../../test/support/scratch.js';

export const EVERY_LEVEL = { structural: true, attested: true, replay: true, inclusion: true };
export const fresh = (name: string) => join(scratch(), name);

/** A user whose store has one branch with one record. */
export async function store() {
  const ada = user();
  await ada.ok('init');
  await ada.ok('branch', 'create', 'ada/main');
  const outcome = await ada.ok('put', 'ada/main', 'memory/city', '"Lisbon"');
  return { ...ada, outcome, trust: join(ada.data, 'trust.json') };
}
