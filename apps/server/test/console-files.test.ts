import { describe, expect, it } from 'vitest';
import { deployed } from '../../../test/support/deployment.js';

describe("the console's files", () => {
  const ck = deployed(() => ({ front: 'http' }));

  it('come with a policy that allows nothing inline and nothing from elsewhere', async () => {
    const page = await fetch(ck.url);
    const policy = page.headers.get('content-security-policy')!;
    expect(policy).toMatch(/^default-src 'none'; script-src 'self'; style-src 'self'/);
    expect(policy).not.toMatch(/unsafe|data:|http|\*/);
    const script = /<script [^>]*src="\.(\/assets\/[^"]+)"/.exec(await page.text())![1];
    expect((await fetch(ck.url + script)).headers.get('content-type')).toMatch('text/javascript');
    for (const name of ['nothing.js', '..%2Findex.html'])
      expect((await fetch(`${ck.url}/assets/${name}`)).status).toBe(404);
  });
});
