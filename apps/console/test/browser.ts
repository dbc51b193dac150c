import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium, type Browser, type BrowserContext, type Locator, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { runCk } from '../../../test/support/cli.js';
import type { Deployment } from '../../../test/support/deployment.js';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const onPath = (process.env.PATH ?? '')
  .split(delimiter)
  .flatMap((dir) => NAMES.map((name) => join(dir, name)));
const executablePath = process.env.CK_TEST_CHROMIUM || onPath.find((path) => existsSync(path));

export const missingBrowser = executablePath ? undefined : 'chromium on PATH, or CK_TEST_CHROMIUM';

/** It only ends a hang. */
const WAIT_MS = 45_000;

/** Waits until an element holds the text, and shows what it held if it never does. */
export const shows = (element: Locator, text: string | RegExp) =>
  expect
    .poll(async () => (await element.allTextContents()).join('\n'), { timeout: WAIT_MS, interval: 75 })
    .toMatch(text);

export const counts = (elements: Locator, count: number) =>
  expect.poll(() => elements.count(), { timeout: WAIT_MS, interval: 75 }).toBe(count);

export const region = (page: Page, name: string) => page.getByRole('region', { name, exact: true });
export const button = (within: Page | Locator, name: string) =>
  within.getByRole('button', { name, exact: true });
export const link = (within: Page | Locator, name: string) => within.getByRole('link', { name, exact: true });
export const tab = (page: Page, name: string) =>
  page.getByRole('navigation', { name: 'Branch' }).getByRole('link', { name });

/** Presses Tab until the element has the focus. */
export async function tabTo(page: Page, element: Locator) {
  await element.waitFor();
  for (let presses = 0; presses < 60; presses++) {
    if (await element.evaluate((own) => own === document.activeElement)) return;
    await page.keyboard.press('Tab');
  }
  throw new Error(`The keyboard never reaches ${element}.`);
}

/** One Chromium for the suite. A test fails if a page threw, broke its policy, or asked another origin. */
export function browsing(ck: Deployment) {
  let browser: Browser;
  let context: BrowserContext | undefined;
  const faults: string[] = [];
  const requests: URL[] = [];

  beforeAll(async () => {
    const args = [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
    ];
    browser = await chromium.launch({ executablePath, args });
  });
  afterAll(() => browser?.close());
  afterEach(async () => {
    await context?.close();
    const outside = requests.splice(0).filter(({ origin }) => origin !== ck.url);
    expect([...faults.splice(0), ...outside.map(String)]).toEqual([]);
  });

  async function blank() {
    context = await browser.newContext({ viewport: { width: 1280, height: 800 } });
    context.setDefaultTimeout(WAIT_MS);
    context.on('request', (request) => requests.push(new URL(request.url())));
    context.on('weberror', (thrown) => faults.push(String(thrown.error())));
    context.on('dialog', (dialog) => (faults.push(`A dialog said ${dialog.message()}`), dialog.dismiss()));
    await context.exposeFunction('violated', (directive: string) => faults.push(`Violated ${directive}`));
    await context.addInitScript(
      "addEventListener('securitypolicyviolation', (e) => violated(e.violatedDirective))",
    );
    return context.newPage();
  }

  async function loginLink(): Promise<string> {
    return (await runCk(['console', '--json', '--data', ck.folder.path, '--url', ck.url])).json.link;
  }

  /** Signed in through the link that `ck console` prints, and then at `place`. */
  async function open(place = '', params: Record<string, string> = {}) {
    const [page, address] = await Promise.all([blank(), loginLink()]);
    ck.host.custody(true);
    await page.goto(address);
    await button(page, 'Sign out').waitFor();
    if (place) await page.goto(`${ck.url}/#/${place}?${new URLSearchParams(params)}`);
    return page;
  }

  return { blank, open, loginLink, faults, requests };
}
export type Browsing = ReturnType<typeof browsing>;
