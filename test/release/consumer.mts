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

// What the SDK only reads may be written `as const`, and any JSON may be an interface.
interface Question {
  city: string;
}
const question: Question = { city: 'Lisbon' };
const policy = { rules: [{ name: 'all', when: 'true', decision: 'Reject', unless: ['judge'] }] } as const;
const grant = { principal: 'admin', actions: ['*'], prefix: '' } as const;
const migrator = {
  schemas: [{ component: 'memory', to: true }],
  steps: [{ op: 'default', under: 'memory/notes', field: '/tags', value: ['new'] }],
} as const;
await ck.subject('ada').configure({ genesis: { grants: [grant], policy } });
await branch.testPolicy(policy);
await branch.previewMigration(migrator);
await branch.sign({
  schemas: [{ component: 'profile', schema: { required: ['name'] } }] as const,
  authority: [{ op: 'grant', grant }],
  requirements: [{ type: 'evaluator', provider: 'judge', input: question }],
});
// @ts-expect-error A policy's own fields are still checked.
void (() => branch.setPolicy({ rules: [], default: 'Allow' }));

const remote: Client = await connect({ url: 'http://127.0.0.1:7420' });
void [new ContinuitySaver(remote, { subject: 'ada' }), new ContinuityStore(ck, { subject: 'ada' })];

const trust: unknown = JSON.parse(readFileSync('.ck/trust.json', 'utf8'));
const report = verifyReceipt(outcome.receipt, trust, await branch.audit.inclusion(outcome.id));
console.log(`${await branch.get<number>('memory/count')} ${report.ok}`);
await Promise.all([ck.close(), remote.close()]);
