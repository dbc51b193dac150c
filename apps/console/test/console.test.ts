import { deployed } from '../../../test/support/deployment.js';
import { describeNeeding } from '../../../test/support/needs.js';
import { browsing, missingBrowser } from './browser.js';
import { acting } from './suites/acting.js';
import { hostileText } from './suites/hostile-text.js';
import { reading } from './suites/reading.js';
import { signingIn } from './suites/signing-in.js';

describeNeeding('the console in Chromium', missingBrowser, () => {
  const ck = deployed(() => ({ front: 'http' }));
  const browser = browsing(ck);
  for (const suite of [signingIn, reading, acting, hostileText]) suite(ck, browser);
});
