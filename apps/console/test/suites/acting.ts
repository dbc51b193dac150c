import { describe, expect, it, vi } from 'vitest';
import { handlerConnector } from '#projections';
import { verify } from '#verify';
import { committed } from '../../../../test/support/assertions.js';
import type { Deployment } from '../../../../test/support/deployment.js';
import { button, counts, link, region, shows, tabTo, type Browsing } from '../browser.js';

const HOLD_PROFILE = {
  rules: [
    {
      name: 'watch the profile',
      when: "changes.exists(c, c.path.under('profile'))",
      decision: 'Quarantine' as const,
    },
  ],
};

export function acting(ck: Deployment, { open }: Browsing) {
  describe('acting', () => {
    it('approves one held change and dismisses another, by keyboard alone', async () => {
      const { name, branch, granted } = await ck.branch({
        operations: [{ op: 'put', path: 'profile/diet', value: 'vegan' }],
      });
      const agent = await granted('agent', 'profile', ['read', 'write', 'effect:email']);
      committed(await branch.setPolicy(HOLD_PROFILE));
      const diet = await agent.update((draft) => [
        draft.put('profile/diet', 'vegetarian'),
        draft.effect('email', 'told Ada'),
      ]);
      await agent.put('profile/bank', 'a stranger', { note: 'from a web page' });

      const page = await open();
      const press = async (element: Parameters<typeof tabTo>[1]) => {
        await tabTo(page, element);
        await page.keyboard.press('Enter');
      };
      await page.keyboard.press('/');
      await page.keyboard.type(name);
      await counts(page.locator('tbody tr'), 1);
      await press(link(page, 'Review queue'));
      await shows(page.locator('tbody'), `${name}2 waitingagentwatch the profile`);
      await press(link(page, name));
      const held = region(page, 'Held change');
      await shows(held, /-"vegan"\+"vegetarian"Effect email"told Ada"/);
      await press(button(page, 'Approve'));
      await shows(page.getByRole('status'), 'Approved and committed as head 3.');
      expect(await branch.get('profile/diet')).toBe('vegetarian');
      const [entry] = await branch.log({ limit: 1 });
      expect(entry).toMatchObject({ author: ck.folder.principal('agent'), reviewer: expect.any(String) });

      await press(page.getByRole('link', { name: 'from a web page' }));
      await shows(held, 'a stranger');
      await press(button(page, 'Dismiss'));
      await shows(page.getByRole('main'), /Dismissed.*Nothing waits for review/);
      expect([await branch.get('profile/bank'), await branch.quarantine.list()]).toEqual([undefined, []]);
      const attempt = await open('attempt', { branch: name, id: diet.id });
      await shows(region(attempt, 'Outcome'), /Approved by .*, as head 3\./);

      let exported = '';
      for await (const line of ck.admin.session.transport.stream('export', { branch: name }))
        exported += `${JSON.stringify(line)}\n`;
      expect((await verify(exported, ck.folder.trust())).levels).toMatchObject({ replay: true });
    });

    it('restores what the preview showed, and nothing if the records have moved since', async () => {
      const { name, branch } = await ck.branch();
      committed(await branch.put('memory/city', 'Lisbon'));
      committed(await branch.put('memory/city', 'Atlantis'));
      committed(await branch.put('profile/name', 'Ada'));

      const page = await open('history', { branch: name });
      await link(page, 'Restore to 1').click();
      await button(page, 'Restore 2 records').waitFor();
      await page.getByLabel('Only under').fill('memory');
      await shows(region(page, 'Preview'), /On head 3memory\/city-"Atlantis"\+"Lisbon"Note/);

      committed(await branch.put('memory/new', 'not in the preview'));
      await button(page, 'Restore 1 record').click();
      await shows(page.getByRole('status'), 'nothing was restored');
      await shows(region(page, 'Preview'), 'not in the preview');
      expect((await branch.head()).seq).toBe(4);

      committed(await branch.put('profile/age', 36));
      await page.getByLabel('Note').fill('undo the myth');
      await button(page, 'Restore 2 records').click();
      await shows(page.getByRole('status'), 'Restored as head 6.');
      expect(await branch.getAll()).toEqual({
        'memory/city': 'Lisbon',
        'profile/name': 'Ada',
        'profile/age': 36,
      });
      expect(await branch.log({ limit: 1 })).toMatchObject([{ kind: 'Restoration', note: 'undo the myth' }]);
    });

    it('charts decisions, retries a parked effect, and replays projections with progress', async () => {
      const { branch } = await ck.branch();
      committed(await branch.update((draft) => [draft.put('m/a', 'needle'), draft.effect('pager', 1)]));
      const handler = vi.fn().mockRejectedValueOnce(new Error('No signal.'));
      const relay = (await ck.host.readModels()).relay({
        connectors: { pager: handlerConnector(handler) },
        backoff: { attempts: 1 },
      });
      const stop = new AbortController();
      const running = relay.run(stop.signal, (error) => expect.unreachable(String(error)));
      try {
        const page = await open('operations');
        const { buckets } = await ck.admin.session.read('activity', {});
        const commits = buckets.reduce((sum, { Commit }) => sum + Commit, 0);
        await shows(region(page, 'Decisions'), `Commit ${commits}Reject`);

        const effect = region(page, 'Outbox').getByRole('row', { name: 'pager' });
        await shows(effect, /parked.*No signal\./);
        await button(effect, 'Retry').click();
        await shows(region(page, 'Outbox'), '1 effect is due now.');
        await counts(effect, 0);
        expect(handler).toHaveBeenCalledTimes(2);

        const projections = region(page, 'Projections');
        await button(page, 'Check all').click();
        await shows(projections, /Checked 7 projections against \d+ events: no difference/);
        await projections.getByLabel('records').check();
        await button(page, 'Rebuild 1').click();
        await shows(projections, /Rebuilt 1 projection from (\d+) events.*\1 of \1 events/);
        expect(
          await projections.locator('progress').evaluate((bar: HTMLProgressElement) => bar.position),
        ).toBe(1);
        expect(await branch.search('needle')).toHaveLength(1);
      } finally {
        stop.abort();
        await running;
      }
    });
  });
}
