import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { launch } from '../../../test/support/processes.js';
import { scratch } from '../../../test/support/scratch.js';

async function lifeOn(saver: 'ours' | 'sqlite') {
  const folder = scratch();
  const stage = async (name: string) => {
    const program = launch(['libs/langgraph/test/trip-graph.mjs', saver, folder, name]);
    await program.ended;
    expect(program.errors()).toBe('');
    const ran = readFileSync(join(folder, 'ran'), 'utf8').trimEnd().split('\n').sort();
    return { signal: program.child.signalCode, ran, ...JSON.parse(program.lines[0] ?? '{}') };
  };
  return { killed: await stage('start'), resumed: await stage('resume'), forked: await stage('fork') };
}

it("is killed, resumed and forked with the same results as on LangGraph's SQLite saver", async () => {
  const [ours, theirs] = await Promise.all([lifeOn('ours'), lifeOn('sqlite')]);
  expect(ours).toEqual(theirs);
  expect(ours.killed).toEqual({ signal: 'SIGKILL', ran: ['flights', 'plan'] });
  // The node that had finished does not run again.
  expect(ours.resumed.ran).toEqual(['flights', 'hotels', 'plan', 'quote']);
  expect(ours.resumed.results[0].asked).toEqual(['Book Lisbon?']);
  expect(ours.forked.results).toMatchObject([
    { values: { city: 'Lisbon', answer: 'yes' } },
    { asked: ['Book Porto?'] },
    { values: { city: 'Porto', answer: 'no' } },
    { asked: ['Book Lisbon?'] },
  ]);
});
