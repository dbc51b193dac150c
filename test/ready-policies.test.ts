import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import type { Draft } from '#sdk';
import { committed } from './support/assertions.js';
import { deployed } from './support/deployment.js';

const FOLDER = new URL('../policies/', import.meta.url);
const deleting = (count: number) => (draft: Draft) => {
  for (let n = 0; n < count; n++) draft.delete(`memory/${n}`);
};
const putting = (path: string) => (draft: Draft) => draft.put(path, 1);

type Edit = (draft: Draft) => void;
const CASES: Record<string, { held: Edit[]; free: Edit[] }> = {
  'approve-effects.json': { held: [(draft) => draft.effect('email', {})], free: [putting('memory/a')] },
  'hold-mass-deletions.json': { held: [deleting(21)], free: [deleting(20), putting('memory/a')] },
  'review-profile.json': {
    held: [
      ...['profile/name', 'store/profile/:name', 'memory/entities/profile'].map(putting),
      (draft) => draft.delete('profile/name'),
    ],
    free: ['profiles/name', 'memory/profile', 'store/profile2/:name'].map(putting),
  },
};

describe.each(readdirSync(FOLDER))('the ready policy %s', (file) => {
  const deployment = deployed(() => ({ front: 'embedded' }));

  it('holds what it names until a reviewer approves, and lets the rest through', async () => {
    const { branch, as } = await deployment.branch({ writer: 'agent' });
    committed(await branch.setPolicy(JSON.parse(readFileSync(new URL(file, FOLDER), 'utf8'))));
    const agent = await as('agent');
    const { held, free } = CASES[file]!;
    for (const edit of free) committed(await agent.update(edit));
    for (const edit of held) {
      const head = await branch.head();
      const { id, disposition } = await agent.update(edit);
      expect([disposition, await branch.head()]).toEqual(['Quarantine', head]);
      committed(await branch.quarantine.approve(id));
    }
  });
});
