// A user's program. It is compiled and run against the installed package.
import { readFileSync } from 'node:fs';
import { open, type Outcome } from 'continuity-kernel';
import { connect, KernelError, type Client } from 'continuity-kernel/client';
import { ContinuitySaver, ContinuityStore } from 'continuity-kernel/langgraph';
import { verifyReceipt } from 'continuity-kernel/verify';

const ck = await open({ data: '.ck' });
await ck.createBranch('ada/main');
const branch = ck.branch('ada/main');
const outcome: Outcome = await branch.update(async (draft) => {
  const count = (await draft.get('memory/count')) ?? 0;
  draft.put('memory/count', count + 1);
  draft.effect('email', { to: 'ada@example.org' });
});
if (outcome.disposition !== 'Commit') throw new KernelError('Internal', outcome.detail);
// @ts-expect-error A Commit has no detail, which also shows that the types did not decay to `any`.
void outcome.detail;

const remote: Client = await connect({ url: 'http://127.0.0.1:7420' });
void [new ContinuitySaver(remote, { subject: 'ada' }), new ContinuityStore(ck, { subject: 'ada' })];

const trust: unknown = JSON.parse(readFileSync('.ck/trust.json', 'utf8'));
const report = verifyReceipt(outcome.receipt, trust, await branch.audit.inclusion(outcome.id));
console.log(`${await branch.get<number>('memory/count')} ${report.ok}`);
await Promise.all([ck.close(), remote.close()]);
