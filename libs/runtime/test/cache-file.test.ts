import { readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratch } from '../../../test/support/scratch.js';
import { removeAbandonedDrafts } from '../src/cache-file.js';

it('removes old drafts, and neither a draft being written nor a cache', async () => {
  const folder = scratch();
  for (const name of ['old.tmp', 'new.tmp', 'old.jsonl']) writeFileSync(join(folder, name), '');
  for (const name of ['old.tmp', 'old.jsonl']) utimesSync(join(folder, name), 0, 0);
  await removeAbandonedDrafts(folder);
  expect(readdirSync(folder).sort()).toEqual(['new.tmp', 'old.jsonl']);
});
