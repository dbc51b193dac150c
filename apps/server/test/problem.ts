import { expect } from 'vitest';

/** The status and code of an answer, which must be a problem document. */
export async function problem(answer: Promise<Response>) {
  const response = await answer;
  expect(response.headers.get('content-type')).toMatch(/^application\/problem\+json/);
  const { status, code, detail } = await response.json();
  expect([status, detail.length > 20]).toEqual([response.status, true]);
  return `${status} ${code}`;
}
