// Writes test/release/stores/VERSION.json.gz: a store with every kind of event, and what it must answer.
// Run it once for each release, after a build. Its keys are for this test only.
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { open, witnessSigner } from 'continuity-kernel';
import { ContinuitySaver, ContinuityStore } from 'continuity-kernel/langgraph';
import { DataFolder, rotateKey, trustKey } from '#keys';
import { runPublisher } from '#projections';
import { Host } from '#host';
import { answersOf, callTool } from './answers.mjs';

const data = mkdtempSync(join(tmpdir(), 'ck-store-'));
const folder = new DataFolder(data);
folder.initialise();
for (const name of ['agent', 'next', 'leaver']) folder.createKey(name);
trustKey(folder, { role: 'evaluator', provider: 'judge', key: folder.createKey('judge') });
const sign = witnessSigner({ data, as: 'judge' });
const ck = await open({
  data,
  evaluators: { judge: { evaluate: (request) => sign(request, { score: 1 }) } },
});
const agent = await open({ data, as: 'agent' });

await ck.subject('ada').allow('agent');
await ck.createBranch('ada/main', { schemas: [{ component: 'profile', schema: { type: 'object' } }] });
const main = ck.branch('ada/main');
const own = agent.branch('ada/main');
await main.grant('agent', { path: '', actions: ['read', 'write', 'effect:*'] });
await own.put(['memory', 'a/b\0😀'], JSON.parse('{"__proto__": "kept"}'), { note: 'odd text' });
await own.put('profile/me', { name: 'Ada' });
await own.patch('memory/absent', []);
await own.put('memory/stale', 1, { expect: await main.head({ at: 0 }) });
await own.put('memory/waits', 1, { requirements: [{ type: 'evaluator', provider: 'absent' }] });
await main.setDependency('prices', 1);
const requirements = [
  { type: 'evaluator', provider: 'judge' },
  { type: 'dependency', name: 'prices', version: 1 },
];
await main.put('memory/judged', 1, { requirements });
await own.update((draft) =>
  ['email', 'nobody'].forEach((connector) => draft.effect(connector, { to: 'ada@example.org' })),
);
await new Promise((resolve) => ck.onEffect('email', resolve));

await main.setPolicy({
  rules: [{ name: 'hold', when: "changes.exists(c, c.path.under('held'))", decision: 'Quarantine' }],
});
await main.quarantine.approve((await own.put('held/approved', 1)).id);
await main.quarantine.dismiss((await own.put('held/dismissed', 1)).id);
await own.put('held/waiting', 1);

const steps = [{ op: 'rename', under: 'profile', from: '/name', to: '/fullName' }];
await main.migrate(
  { schemas: [{ component: 'profile', to: { required: ['fullName'] } }], steps },
  { allow: true },
);
await main.delete('memory/judged');
await main.restore({ to: 4, paths: ['memory'] });
// Together these pass the size of one event, so the fork is staged in chunks.
for (const path of ['large/1', 'large/2']) await main.put(path, 'x'.repeat(400_000));
// They are also more than a Quarantine keeps of what it would replace.
await own.propose({
  operations: ['held/approved', 'large/1', 'large/2'].map((path) => ({ op: 'delete', path })),
});
await ck.createBranch('ada/fork', { from: 'ada/main' });
await ck.branch('ada/fork').put('memory/forked', true);
await main.merge({ from: 'ada/fork' });

await main.revoke('leaver');
await main.grant('leaver', { path: 'notes' });
await ck.subject('ada').revoke('leaver');
await main.handoff.fence();
await main.handoff.prepare('next');
await main.handoff.abort();
await main.handoff.prepare('agent');
await main.handoff.fence();
await main.handoff.run('next');
await main.reclaim();

const checkpoint = {
  v: 4,
  id: '1',
  ts: new Date().toISOString(),
  channel_values: { messages: ['hello'] },
  channel_versions: { messages: 1 },
  versions_seen: {},
};
const saver = new ContinuitySaver(ck, { subject: 'graph' });
const saved = await saver.put(
  { configurable: { thread_id: 't' } },
  checkpoint,
  { source: 'input', step: 0, parents: {} },
  { messages: 1 },
);
await saver.putWrites(saved, [['messages', 'pending']], 'task');
await new ContinuityStore(ck, { subject: 'graph' }).put(['people'], 'ada', { city: 'Lisbon' });
await ck.createBranch('mcp/main');
const entities = ['Ada', '~a/b'].map((name) => ({ name, entityType: 'person', observations: ['likes tea'] }));
await callTool(ck, 'create_entities', { entities });
await callTool(ck, 'create_relations', { relations: [{ from: 'Ada', to: '~a/b', relationType: 'knows' }] });
await Promise.all([ck.close(), agent.close()]);

for (const role of ['admin', 'receipt']) rotateKey(folder, role, 0);
const host = await Host.open({ data });
const stop = new AbortController();
await runPublisher({ log: host.log, send: async () => stop.abort() }, stop.signal, console.error);
await host.close();
const last = await open({ data });
await last.branch('ada/main').put('memory/rotated', true);
const answers = await answersOf(last);
await last.close();

const kept = readdirSync(data, { recursive: true }).filter(
  (file) => statSync(join(data, file)).isFile() && !file.startsWith('read-models'),
);
const files = Object.fromEntries(kept.map((file) => [file, readFileSync(join(data, file), 'base64')]));
const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
writeFileSync(`test/release/stores/${version}.json.gz`, gzipSync(JSON.stringify({ files, answers })), {
  flag: 'wx',
});
rmSync(data, { recursive: true });
