import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { accessToken } from '#client';
import { fsck } from '#host';
import { branchStream } from '#kernel';
import { eventId, type EventLog } from '#log';
import { canonicalJson, parseEnvelope, randomNonce, ROUTES, signEnvelope, type Route } from '#protocol';
import { loadEvent } from '#runtime';
import { committed } from './support/assertions.js';
import { byteDamage, shapeDamage } from './support/damage.js';
import { deployed } from './support/deployment.js';
import { send, withFields, withPayload } from './support/raw-requests.js';
import { scratch } from './support/scratch.js';
import { snapshotFiles, snapshotsOf } from './support/snapshots.js';

const ck = deployed(() => ({ front: 'http' }));
const signer = () => ck.folder.signer('admin');

const CHANGE = {
  note: 'a note',
  operations: [
    { op: 'put', path: 'm/a', value: { list: [1, 'two'] } },
    { op: 'patch', path: 'm/a', patch: [{ op: 'move', from: '/list/0', path: '/first' }] },
    { op: 'effect', connector: 'mail', payload: 'a payload of some length' },
  ],
  schemas: [
    { component: 'n', schema: { type: 'object', properties: { a: { pattern: '^a+$', maxLength: 3 } } } },
  ],
  authority: [{ op: 'grant', grant: { principal: 'writer', actions: ['read'], prefix: 'm' } }],
} as const;

const payloadOf = (envelope: string) => Buffer.from(parseEnvelope('ck-proposal', envelope).payload);

describe('a signed request', () => {
  it('gets an outcome whatever its bytes, and commits only if they mean the same', async () => {
    const { branch } = await ck.branch();
    const property = fc.asyncProperty(byteDamage, async (damage) => {
      const envelope = await branch.sign(CHANGE);
      const bytes = damage(payloadOf(envelope));
      const { disposition } = await ck.admin.submit(withPayload(envelope, bytes, signer()));
      if (disposition === 'Commit')
        expect(JSON.parse(String(bytes))).toEqual(JSON.parse(String(payloadOf(envelope))));
      else expect(disposition).toBe('Reject');
    });
    await fc.assert(property, { numRuns: 100 });
  });

  it('gets an outcome whatever its shape, and the log still replays and projects', async () => {
    const { branch } = await ck.branch();
    const seen = new Set<string>();
    const property = fc.asyncProperty(shapeDamage, async (damage) => {
      const envelope = await branch.sign(CHANGE);
      const {
        '@context': context,
        '@id': id,
        ...fields
      } = JSON.parse(String(payloadOf(envelope))).transition;
      const absent = Object.fromEntries(Object.keys(fields).map((name) => [name, undefined]));
      seen.add(
        (await ck.admin.submit(withFields(envelope, { ...absent, ...damage(fields) }, signer()))).stage,
      );
    });
    await fc.assert(property, { numRuns: 200 });
    expect([...seen]).toEqual(
      expect.arrayContaining(['StaticValidation', 'CandidateDerivation', 'WellFormedness']),
    );
    expect(await branch.attempts({ limit: 1000 })).toHaveLength(201);
    expect(await fsck(ck.host)).toMatchObject({ ok: true, unreplayed: [] });
  });

  it('that is a command of any shape is applied or refused, and never fails the server', async () => {
    const { name } = await ck.branch();
    const principal = (await ck.client('agent')).key;
    const commands = fc.constantFrom(
      { type: 'Delegate', principal, epoch: 0, replaces: 0 },
      { type: 'Revoke', principal, permanent: false, replaces: 0 },
      { type: 'SetDependency', name: 'model', version: 1, replaces: null },
      { type: 'CloseScopes', scopes: [`1-${'a'.repeat(40)}`] },
    );
    const property = fc.asyncProperty(commands, shapeDamage, async (fields, damage) => {
      const common = {
        deployment: ck.admin.trust.deployment,
        id: randomNonce(),
        deadline: Date.now() + 600_000,
      };
      const text = canonicalJson(damage({ ...common, branch: name, ...fields }));
      const { status } = await send(
        ck.url,
        '/v1/commands',
        signEnvelope({ typ: 'ck-command' }, text, signer()),
      );
      expect(status).toBeLessThan(500);
    });
    await fc.assert(property, { numRuns: 200 });
  });
});

it('answers or refuses any query, and never fails the server', async () => {
  const { name, branch } = await ck.branch();
  const { id } = committed(await branch.propose(CHANGE));
  const routes = (Object.values(ROUTES) as Route[]).filter(
    ({ method, stream }) => method === 'GET' && !stream,
  );
  const sound: Record<string, string> = { branch: name, path: 'm/a', text: 'two', id, subject: 's1' };
  const odd = fc.constantFrom(
    ...[
      '',
      '0',
      '1',
      '2',
      '-1',
      '1e3',
      '0.5',
      '9007199254740991',
      '99999999999999999999',
      'true',
      'm',
      'm/a',
    ],
    ...['%', '%00', '%ff', '%ed%a0%bd', '%22*', "'--", '%0a', '__proto__', 'a&a=b', name, id],
  );
  const authorization = `Bearer ${accessToken(signer(), ck.admin.trust.deployment)}`;
  const statuses = new Set<number>();
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat(99)), fc.noBias(odd)), { minLength: 1, maxLength: 2 });
  const property = fc.asyncProperty(
    fc.noBias(fc.constantFrom(...routes)),
    edits,
    async ({ path, input }, changes) => {
      const names = Object.keys((input as { shape?: object }).shape ?? {});
      const query = new Map(Object.entries(sound).filter(([key]) => names.includes(key)));
      for (const [index, value] of changes) query.set(names[index % names.length] ?? 'extra', value);
      const url = `${path}?${[...query].map((pair) => pair.join('=')).join('&')}`;
      const { status } = await send(ck.url, url, undefined, { authorization });
      expect(status, url).toBeLessThan(500);
      statuses.add(status);
    },
  );
  await fc.assert(property, { numRuns: 600 });
  expect([...statuses]).toEqual(expect.arrayContaining([200, 400, 404]));
});

describe('stored bytes', () => {
  it('of a damaged event are never folded', async () => {
    const { name, branch } = await ck.branch();
    committed(await branch.propose(CHANGE));
    const events = await ck.host.log.read(branchStream(name), 0, 10);
    const property = fc.asyncProperty(fc.constantFrom(...events), byteDamage, async (stored, damage) => {
      const data = damage(stored.data);
      fc.pre(!data.equals(stored.data));
      const load = async () => loadEvent(ck.host.log, { ...stored, data });
      await expect(load()).rejects.toMatchObject({ code: 'DamagedStore' });
    });
    await fc.assert(property, { numRuns: 300 });
  });

  it('of an event that was changed along with its id are named by fsck', async () => {
    const { name, branch } = await ck.branch();
    committed(await branch.propose(CHANGE));
    const stream = branchStream(name);
    const events = await ck.host.log.read(stream, 0, 10);
    const property = fc.asyncProperty(fc.constantFrom(...events), byteDamage, async (stored, damage) => {
      const data = damage(stored.data);
      fc.pre(!data.equals(stored.data));
      const changed = events.with(stored.revision, {
        ...stored,
        data,
        id: eventId(stream, stored.revision, data),
      });
      const log: Partial<EventLog> = {
        read: async (_, from, limit) => changed.slice(from, from + limit),
        readAll: async (after) => (after ? [] : changed.map((event) => ({ ...event, position: 'end' }))),
      };
      const { faults } = await fsck(Object.create(ck.host, { log: { value: log } }));
      expect(faults).toMatchObject([{ stream, revision: stored.revision }]);
    });
    await fc.assert(property, { numRuns: 150 });
  });

  it('of a damaged snapshot give the same fold, or none', async () => {
    const { name, branch } = await ck.branch();
    committed(await branch.propose(CHANGE));
    const folder = scratch();
    const snapshots = snapshotsOf(ck.host, folder);
    await snapshots.save(await ck.host.runtime.branch(name));
    const file = snapshotFiles(folder)[0]!;
    const [saved, fold] = [readFileSync(file), await snapshots.load(name)];
    expect(fold?.accepted?.row.head.seq).toBe(1);
    const property = fc.asyncProperty(byteDamage, async (damage) => {
      writeFileSync(file, damage(saved));
      expect((await snapshots.load(name)) ?? fold).toEqual(fold);
    });
    await fc.assert(property, { numRuns: 200 });
  });
});
