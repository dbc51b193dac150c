import type { Deployed } from '../../support/deployment.js';
import type { NewStores } from '../../support/stores.js';
import { commandLine } from './command-line.js';
import { killed } from './killed.js';
import { mending } from './mending.js';
import { oddText } from './odd-text.js';
import { rawInput } from './raw-input.js';
import { replacedHistory } from './replaced-history.js';
import { rivals } from './rivals.js';

/** The cases of docs/hard-cases.md. Call it last, since it leaves a server on new stores. */
export function hardCases(ck: Deployed, newStores: NewStores) {
  for (const suite of [oddText, rawInput, rivals, mending, killed]) suite(ck);
  if (ck.front === 'embedded') commandLine(ck);
  else replacedHistory(ck, newStores);
}
