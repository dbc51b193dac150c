import { ContinuitySaver, ContinuityStore } from 'continuity-kernel/langgraph';

/** What users can read from a stored fixture, as JSON. */
export async function answersOf(ck) {
  const branches = [];
  for (const { branch: name } of await ck.branches()) {
    const branch = ck.branch(name);
    const attempts = await branch.attempts();
    branches.push({
      row: await branch.show(),
      records: await branch.list(),
      rules: await branch.rules(),
      schemas: await branch.schemas(),
      log: await branch.log(),
      waiting: await branch.quarantine.list(),
      outcomes: await Promise.all(attempts.map(({ id }) => branch.outcome(id))),
    });
  }
  const outbox = (await ck.outbox.list()).map(({ id, connector }) => ({ id, connector }));
  const thread = await new ContinuitySaver(ck, { subject: 'graph' }).getTuple({
    configurable: { thread_id: 't' },
  });
  const item = await new ContinuityStore(ck, { subject: 'graph' }).get(['people'], 'ada');
  return JSON.parse(JSON.stringify({ branches, outbox, thread, item }));
}
