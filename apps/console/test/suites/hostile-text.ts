import { describe, expect, it } from 'vitest';
import { committed } from '../../../../test/support/assertions.js';
import type { Deployment } from '../../../../test/support/deployment.js';
import { counts, region, shows, tab, type Browsing } from '../browser.js';

const MARKUP = `<img id=planted src=x onerror=alert(1)><script>alert(2)</script>&amp; #?=+`;

export function hostileText(ck: Deployment, { open, faults }: Browsing) {
  describe('hostile text', () => {
    it('stays text in a branch name, a path, a value, a note and a rule, on every page', async () => {
      const name = ['__proto__', MARKUP];
      ck.folder.createKey('mallory');
      committed(await ck.admin.createBranch(name, { writer: 'mallory', note: MARKUP }));
      const branch = ck.admin.branch(name);
      const agent = (await ck.client('mallory')).branch(name);
      const value = { [MARKUP]: 'javascript:alert(3)', hidden: 'safe\u202egnp.exe\u001b[31m\u0000' };
      committed(await agent.put(['memory', MARKUP], value, { note: `${MARKUP}\nsecond line` }));
      committed(
        await branch.setPolicy({
          rules: [{ name: MARKUP, when: `changes.size() > 0 || '${MARKUP}' == ''`, decision: 'Quarantine' }],
        }),
      );
      await agent.put(['memory', MARKUP], MARKUP, { note: MARKUP });
      await ck.branch();

      const page = await open();
      const main = page.getByRole('main');
      const shown = MARKUP.replace('</', '<%2F');
      const inert = async (...seen: Parameters<typeof shows>) => {
        await shows(...seen);
        await counts(page.locator('#planted, main img, main script, a:not([href^="#/"])'), 0);
      };
      await page.getByLabel('Search').fill('<img');
      // Until the other branch is gone, the list may be replaced in the middle of a click.
      await counts(page.locator('tbody tr'), 1);
      await inert(page.locator('tbody'), `__proto__/${shown}`);
      await page.getByRole('link', { name: '__proto__' }).click();
      await inert(page.getByRole('list', { name: 'Commits' }), `${MARKUP}\\nsecond line`);
      expect(await page.title()).toContain(shown);
      await tab(page, 'Records').click();
      await inert(region(page, 'Record'), String.raw`safe\u202egnp.exe\u001b[31m\u0000`);
      await tab(page, 'Compare').click();
      await page.getByLabel('From head', { exact: true }).fill('0');
      await inert(page.locator('.added'), `"${MARKUP}": "javascript:alert(3)"`);
      await tab(page, 'Access').click();
      await inert(region(page, 'Policy'), `${MARKUP}changes.size()`);
      await tab(page, 'Restore').click();
      await page.getByLabel('Back to head').fill('0');
      await inert(region(page, 'Preview').getByRole('status'), 'onerror=alert(1)');
      await tab(page, 'Review').click();
      await inert(region(page, 'Held change').locator('.added'), MARKUP);
      await main.getByRole('link', { name: 'Receipt' }).click();
      await inert(region(page, 'Outcome'), MARKUP);
      await page.goto(`${ck.url}/#/history?${new URLSearchParams({ branch: `no/${shown}` })}`);
      await inert(page.getByRole('alert'), 'onerror=alert(1)');
      expect(faults).toEqual([]);

      // Should text ever reach the parser, the policy is the second line of defence.
      const planting = page.evaluate((html) => void (document.body.innerHTML = html), MARKUP);
      await expect(planting).rejects.toThrow('TrustedHTML');
      await expect.poll(() => faults, { timeout: 30_000 }).toEqual(['Violated require-trusted-types-for']);
      faults.length = 0;
    });
  });
}
