import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { signerFromSeed } from '#protocol';
import { committed } from '../support/assertions.js';
import { times } from '../support/lists.js';
import { cappedServer } from './capped-server.js';
import { postAll } from './connections.js';
import { allocations, numbered, proposeAll } from './scopes.js';

const server = cappedServer();
const newKey = () => signerFromSeed(randomBytes(32)).key;

async function expectRoomFor(limit: number, make: (n: number) => object, signer = server.admin) {
  const commands = times(limit + 1, (n) => server.signCommand(make(n), signer));
  const replies = await postAll(server.url, '/v1/commands', commands);
  expect(replies.pop()!.body).toMatchObject({
    code: 'TooLarge',
    detail: expect.stringContaining(`${limit}`),
  });
  expect(replies.find(({ status }) => status !== 200)).toBeUndefined();
}

it('a branch takes 10,000 delegates', async () => {
  const { epoch, versions } = await server.branch.show();
  await expectRoomFor(10_000, (n) => ({
    type: 'Delegate',
    principal: newKey(),
    epoch,
    replaces: versions.issuer + n,
  }));
});

it('a branch takes 10,000 dependencies, whose versions can still rise', async () => {
  await expectRoomFor(10_000, (n) => ({ type: 'SetDependency', name: `d${n}`, version: 1, replaces: null }));
  expect((await server.command({ type: 'SetDependency', name: 'd0', version: 2, replaces: 1 })).status).toBe(
    200,
  );
});

it('a branch takes 10,000 revoked keys, and more only from an admin', async () => {
  const { signer } = await server.agent(['authority:revoke']);
  const revoke = (replaces: number) => ({ type: 'Revoke', principal: newKey(), permanent: false, replaces });
  await expectRoomFor(10_000, revoke, signer);
  expect((await server.command(revoke(10_000))).status).toBe(200);
});

it('a subject takes 4,000 revoked keys, and can still have a branch that inherits them', async () => {
  await expectRoomFor(4000, (replaces) => ({
    type: 'RevokeOnSubject',
    subject: 'wary',
    principal: newKey(),
    replaces,
  }));
  expect((await (await server.newBranch('wary/main')).rules()).revoked).toHaveLength(4000);
});

it('a scope with a gap is closed at 8,192 ids', async () => {
  const { signer, branch } = await server.agent();
  const sign = await numbered(branch, signer, 1);
  const own = async () => (await allocations(server)).filter(({ owner }) => owner === signer.key);
  await proposeAll(
    server,
    times(8191, () => sign({})),
  );
  expect(await own()).toMatchObject([{ held: { proposals: 8191 } }]);
  await server.propose(sign({}));
  expect(await own()).toEqual([]);
  expect((await server.propose(sign({}))).body.code).toBe('RetiredIdentifier');
  committed(await branch.put('m/a', 1));
});
