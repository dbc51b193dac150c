import { expect, it } from 'vitest';
import { visible } from '../../console/src/format.js';
import { plain, plainJson } from '../src/text.js';

it('shows tag characters, which a model can read and a reviewer cannot see', () => {
  const hidden = 'ok\u{e0041}\u2062';
  expect([plain(hidden), visible(hidden)]).toEqual(Array(2).fill('ok\\udb40\\udc41\\u2062'));
  expect(JSON.parse(plainJson(hidden))).toBe(hidden);
});
