import { describe, expect, it } from 'vitest';
import { committed } from '../../../../test/support/assertions.js';
import type { Deployment } from '../../../../test/support/deployment.js';
import { button, counts, link, region, shows, tab, type Browsing } from '../browser.js';

export function reading(ck: Deployment, { open, requests }: Browsing) {
  describe('reading', () => {
    it('finds a branch, draws its lineage, follows it live, and shows its handoff and rules', async () => {
      const { name, subject, branch } = await ck.branch({ writer: 'planner' });
      ck.folder.createKey('successor');
      committed(await branch.put('memory/city', 'Porto', { note: 'first guess' }));
      committed(await ck.admin.createBranch(`${subject}/draft`, { from: name }));
      committed(await ck.admin.branch(`${subject}/draft`).put('memory/pet', 'cat'));
      committed((await branch.merge({ from: `${subject}/draft` })).outcome);
      committed(await branch.restore({ to: 1 }));
      expect((await branch.handoff.run('successor')).done).toBe(true);

      const page = await open();
      await page.getByLabel('Search').fill(name);
      await shows(page.locator('tbody'), new RegExp(`^${name}Activesuccessor[^/]*$`));
      await link(page, name).click();
      const commits = page.getByRole('list', { name: 'Commits' }).getByRole('listitem');
      await shows(
        commits,
        /^4Handed to successor, epoch 1.*\n3Restored from head 1.*\n2Merged \w+\/draft@1.*\n1Fork \w+\/draftfirst guess.*\n0Created/,
      );
      // The restore's arc leaves head 3, passes head 2 and ends at head 1.
      await counts(page.locator('.graph .edge.restore'), 3);

      committed(await branch.put('memory/news', 1, { note: 'while watching' }));
      await shows(commits.first(), 'while watching');
      expect(requests.some(({ pathname }) => pathname === '/v1/feed')).toBe(true);

      committed(await branch.grant('planner', { path: 'memory/notes' }));
      committed(
        await branch.setPolicy({
          rules: [{ name: 'no effects', when: 'effects.size() > 0', decision: 'Reject' }],
        }),
      );
      await shows(commits, /^7Set the policy.*\n6Granted/);
      await branch.handoff.prepare('planner', { reason: 'going back' });
      await branch.handoff.fence();
      await tab(page, 'Access').click();
      await shows(region(page, 'Handoff').locator('[aria-current]'), 'Old writer fenced');
      await shows(region(page, 'Handoff'), 'FromsuccessorToplanner');
      await shows(page.getByRole('heading', { level: 1 }), 'Frozen');
      await shows(region(page, 'Grants'), /plannerreadwrite.*memory\/notes/);
      await shows(region(page, 'Policy'), 'no effectseffects.size() > 0Reject');
    });

    it('stays where a link led, though a filter of the page before reports just afterwards', async () => {
      const { name } = await ck.branch();
      const page = await open('', { search: name });
      await link(page, name).waitFor();
      // The pause in typing never ends, so the filter reports only on Enter.
      await page.clock.install();
      await page.clock.pauseAt(Date.now() + 60_000);
      await page.getByLabel('Search').fill(name.slice(1));
      const address = await link(page, name).evaluate((own: HTMLElement) => {
        own.click();
        const enter = new KeyboardEvent('keydown', { key: 'Enter', bubbles: true });
        document.querySelector('input[type=search]')!.dispatchEvent(enter);
        return location.hash;
      });
      expect(address).toBe(`#/history?branch=${name}`);
    });

    it('shows and searches records at any head, says who changed one, and compares two heads', async () => {
      const { name, branch, granted } = await ck.branch();
      const scribe = await granted('scribe', 'memory');
      const early = String(committed(await branch.put('memory/home', { city: 'Porto', floor: 2 })).head.seq);
      committed(await branch.put('memory/pet', 'a grey cat'));
      committed(await scribe.put('memory/home', { city: 'Lisbon', floor: 2 }));
      committed(await branch.put('memory/home/key', 'under the mat'));

      const page = await open('records', { branch: name });
      const records = page.getByRole('list', { name: 'Records' }).getByRole('listitem');
      await counts(records, 3);
      await shows(
        region(page, 'Record'),
        /"Lisbon".*Last changed by scribe in commit 4.*Before that, by admin/s,
      );
      await page.getByLabel('Search').fill('GREY cat');
      await shows(records, /^memory\/pet"a grey cat"$/);
      await page.getByLabel('Search').fill('porto');
      await shows(page.getByRole('main'), 'No records here');
      await page.getByLabel('At head').fill(early);
      await shows(region(page, 'Record'), /"Porto".*Last changed by admin in commit 2/s);
      await page.getByLabel('At head').fill('99');
      await shows(page.getByRole('alert'), 'has no head 99');

      await tab(page, 'Compare').click();
      await page.getByLabel('From head', { exact: true }).fill(early);
      await shows(page.locator('.change h3'), /^memory\/home\nmemory\/home\/keynew\nmemory\/petnew$/);
      await shows(page.locator('.removed'), /^- {2}"city": "Porto",$/);
      await shows(page.locator('mark'), /^Porto\nLisbon$/);
      await button(page, 'Swap').click();
      await shows(page.locator('.change h3').last(), 'memory/petdeleted');
    });

    it('explains a refusal stage by stage, and checks the four levels in the page', async () => {
      const { name, branch } = await ck.branch();
      const { head } = committed(await branch.put('m/a', 1));
      committed(await branch.put('m/a', 2));
      await branch.put('m/a', 3, { requirements: [{ type: 'evaluator', provider: 'absent' }] });
      await branch.put('m/a', 4, { expect: head });

      const page = await open('attempts', { branch: name, disposition: 'Reject' });
      await link(page, 'Someone else changed the branch after you read it.').click();
      await shows(region(page, 'Outcome'), 'Read the branch, and propose again');
      await shows(
        page.getByRole('list', { name: 'Activation' }),
        /Allocation: passedExpectedHead: failedLifecycle: not evaluated/,
      );
      const levels = region(page, 'Verification');
      await shows(levels, /Structural Holds.*Attested Holds.*Replay Holds.*Inclusion Holds/);

      // A server whose proof leads nowhere must not get a tick for it.
      await page.route('**/v1/inclusion?*', async (route) => {
        const json = await (await route.fetch()).json();
        await route.fulfill({ json: { ...json, proof: json.proof.map(() => '0'.repeat(64)) } });
      });
      await tab(page, 'Attempts').click();
      await link(page, 'Evidence that the proposal needs could not be obtained.').click();
      await shows(region(page, 'Evidence'), 'Missing The server has no such provider');
      await counts(page.getByRole('list', { name: 'Activation' }).getByText('not evaluated'), 17);
      await shows(levels, /Attested Holds.*Inclusion Fails/);
    });

    it('opens a long history with one page, and fetches one more for each step', async () => {
      const { name, branch } = await ck.branch();
      for (let seq = 1; seq <= 160; seq++) await branch.put(`m/${seq}`, seq);
      const page = await open('history', { branch: name });
      const seqs = page.locator('.lineage .seq');
      const pagesAsked = () => {
        const logs = requests.filter(({ pathname }) => pathname === '/v1/log');
        return [
          ...new Set(
            logs.map(({ searchParams }) => `${searchParams.get('before')} ${searchParams.get('limit')}`),
          ),
        ];
      };
      await shows(seqs, /^160\n.*\n111$/s);
      expect(pagesAsked()).toEqual(['null 51']);
      await button(page, 'Older').click();
      await shows(seqs, /^110\n.*\n61$/s);
      await page.getByLabel('From head').fill('7');
      await counts(seqs, 8);
      await button(page, 'Newer').click();
      await link(page, 'Commit 57').waitFor();
      expect(pagesAsked()).toEqual(['null 51', '111 51', '8 51', '58 51']);

      await page.getByLabel('From head').fill('60');
      await link(page, 'Commit 60').click();
      await shows(region(page, 'Verification'), 'Replay Not checked');
      expect(requests.filter(({ pathname }) => pathname === '/v1/export')).toEqual([]);
      await button(page, 'Replay here').click();
      await shows(region(page, 'Verification'), 'Replay Holds');

      await tab(page, 'Records').click();
      for (const last of [2, 3, 4]) {
        await page.getByRole('button', { name: 'Next', disabled: false }).click();
        await shows(page.getByRole('navigation', { name: 'Pages' }), `Page ${last}`);
      }
      await counts(page.getByRole('list', { name: 'Records' }).getByRole('listitem'), 10);
    });
  });
}
