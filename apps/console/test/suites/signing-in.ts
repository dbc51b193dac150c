import { describe, expect, it } from 'vitest';
import { committed } from '../../../../test/support/assertions.js';
import { runCk } from '../../../../test/support/cli.js';
import { Deployment } from '../../../../test/support/deployment.js';
import { button, counts, link, shows, type Browsing } from '../browser.js';

export function signingIn(ck: Deployment, { blank, open, loginLink, requests }: Browsing) {
  describe('signing in', () => {
    it("takes the link's key out of the address, never sends it, and says when the login has ended", async () => {
      const seed = /login=([\w-]{43})/.exec(await loginLink())![1]!;
      const page = await open();
      expect(page.url()).toBe(`${ck.url}/#/`);
      await page.reload();
      await button(page, 'Sign out').waitFor();
      expect(requests.map(({ pathname, search }) => pathname + search).join()).not.toContain(seed);

      expect((await runCk(['console', '--end', '--json', '--data', ck.folder.path])).json).toEqual({
        ended: 1,
      });
      await shows(page.getByRole('main'), /Your login has expired\. Print a new link.*ck console/);
      expect(await page.evaluate(() => localStorage.length)).toBe(0);
      await page.goto(`${ck.url}/#login=${seed.slice(0, 20)}`);
      await shows(page.getByRole('status'), 'That link is cut short');
    });

    it('signs in with a key file, which is kept nowhere, and shows only what that key may read', async () => {
      const { name, branch, granted } = await ck.branch();
      await ck.branch();
      await granted('reader', 'open', ['read']);
      for (const path of ['open/a', 'secret/a']) committed(await branch.put(path, 1));
      const page = await blank();
      await page.goto(ck.url);
      await page.getByLabel('Key file').setInputFiles(ck.folder.trustPath);
      await shows(page.getByRole('status'), 'That is not a private Ed25519 key');
      await page.getByLabel('Key file').setInputFiles(ck.folder.keyPath('reader'));
      await counts(page.locator('tbody tr'), 1);
      await link(page, name).click();
      await link(page, 'Records').click();
      await shows(page.getByRole('list', { name: 'Records' }), /^open\/a1$/);
      await link(page, 'Operations').click();
      await shows(page.getByRole('main'), 'This page is for admins');
      expect(await page.evaluate(() => localStorage.length + sessionStorage.length)).toBe(0);
    });

    it('says what to do with an empty store and a stopped server, and goes on when it is back', async () => {
      const own = await new Deployment().start({ front: 'http' });
      try {
        const printed = await runCk(['console', '--data', own.folder.path, '--url', own.url]);
        const page = await blank();
        await page.goto(printed.stdout.trim());
        await shows(page.getByRole('main'), /no branches yet.*ck branch create/);
        await own.stop();
        await shows(page.getByRole('alert'), /The server does not answer.*ck serve/);
        await own.start({ front: 'http', settings: { port: Number(new URL(own.url).port) } });
        await link(page, (await own.branch()).name).waitFor();
        await counts(page.getByRole('alert'), 0);
        await page.close();
        expect(new Set(requests.splice(0).map(({ origin }) => origin))).toEqual(new Set([own.url]));
      } finally {
        await own.stop();
      }
    });
  });
}
