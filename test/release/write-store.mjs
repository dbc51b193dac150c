// Writes test/release/stores/VERSION.json.gz: a store with every kind of event, and what it must answer.
// Run it once for each release, after a build. Its keys are for this test only.
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { open, witnessSigner } from 'continuity-kernel';
import { DataFolder, rotateKey, trustKey } from '#keys';
import { runPublisher } from '#projections';
import { Host } from '#host';
import { branchStream } from '#kernel';
import { fromUtf8, parseEnvelope, signEnvelope } from '#protocol';
import { answersOf } from './answers.mjs';
import { writeAdapters } from './write-adapters.mjs';

const data = mkdtempSync(join(tmpdir(), 'ck-store-'));
const folder = new DataFolder(data);
folder.initialise();
for (const name of ['agent', 'next', 'leaver']) folder.createKey(name);
trustKey(folder, { role: 'evaluator', provider: 'judge', key: folder.createKey('judge') });
// A scope that has been idle for over a week, which retention closes at the branch's next allocation.
const { now } = Date;
Date.now = () => now() - 8 * 86_400_000;
const earlier = await open({ data });
await earlier.createBranch('idle/main');
await earlier.close();
Date.now = now;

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
  ['email', 'nobody', 'failing', 'parked', 'retried'].forEach((connector) =>
    draft.effect(connector, { to: 'ada@example.org' }),
  ),
);
await new Promise((resolve) => ck.onEffect('email', resolve));

await main.setPolicy({
  rules: [
    { name: 'hold', when: "changes.exists(c, c.path.under('held'))", decision: 'Quarantine' },
    { name: 'bar', when: "changes.exists(c, c.path.under('barred'))", decision: 'Reject' },
  ],
});
await own.put('barred/a', 1);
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

const idle = await ck.branch('idle/main').sign({ operations: [{ op: 'put', path: 'memory/a', value: 1 }] });
await writeAdapters(ck);
await Promise.all([ck.close(), agent.close()]);

const host = await Host.open({ data });
// The same proposal as general JSON-LD, which keeps its digest and so its inner signature.
const { header, payload } = parseEnvelope('ck-proposal', idle);
const {
  signature,
  transition: { '@context': context, ...node },
} = JSON.parse(fromUtf8(payload));
const general = JSON.stringify({ signature, transition: { '@context': context, '@graph': [node] } });
await host.submit(
  signEnvelope(header, general, folder.signer('admin')),
  `00-${'1'.repeat(32)}-${'2'.repeat(16)}-01`,
);

// What a failed append leaves behind.
const fork = branchStream('ada/fork');
const forkEvents = await host.log.read(fork, 0, 100);
const chunk = forkEvents.find(({ type }) => type === 'Chunk');
await host.log.append(fork, await host.log.length(fork), [{ type: chunk.type, data: chunk.data }]);

const models = await host.readModels();
for (const [name, attempts] of Object.entries({ failing: 2, parked: 1, retried: 1 })) {
  const failed = new AbortController();
  const connectors = { [name]: { deliver: () => Promise.reject(new Error('The receiver is down.')) } };
  await models
    .relay({ connectors, backoff: { attempts }, onDelivery: () => failed.abort() })
    .run(failed.signal, console.error);
}
await models.catchUp();
await models.retryEffects({ connector: 'retried' });
const stop = new AbortController();
await runPublisher({ log: host.log, send: async () => stop.abort() }, stop.signal, console.error);
await host.close();

for (const role of ['admin', 'receipt']) rotateKey(folder, role, 0);
const last = await open({ data });
for (const name of ['ada/main', 'ada/fork']) await last.branch(name).put('memory/rotated', true);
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
