import { request as forward } from 'node:http';
import { describe, expect, it } from 'vitest';
import { connect, UnknownOutcomeError } from '#client';
import { DataFolder, rotateKey } from '#keys';
import { committed, failure } from '../../../test/support/assertions.js';
import { deployed } from '../../../test/support/deployment.js';
import { listening } from '../../../test/support/loopback.js';
import { scratch } from '../../../test/support/scratch.js';

const ck = deployed(() => ({ front: 'http' }));

describe('the SDK over HTTP', () => {
  /** A proxy that delivers proposals and then drops some of the replies. */
  function lossy(dropping: () => boolean) {
    return listening((request, response) => {
      const upstream = forward(
        ck.url + request.url,
        { method: request.method, headers: request.headers },
        (answer) => {
          if (request.url === '/v1/proposals' && dropping()) response.destroy();
          else answer.pipe(response.writeHead(answer.statusCode!, answer.headers));
          answer.resume();
        },
      );
      request.pipe(upstream);
    });
  }

  it('recovers a lost reply under the original id', async () => {
    const { name, branch } = await ck.branch();
    let replies = 0;
    const client = await connect({ url: await lossy(() => ++replies < 3), data: ck.folder.path });
    const { id } = committed(await client.branch(name).update((draft) => draft.effect('email', 'once')));
    expect([replies, (await branch.attempts()).map((attempt) => attempt.id).slice(0, -1)]).toEqual([3, [id]]);
  });

  it('names the id whose outcome it could not learn', async () => {
    const { name, branch } = await ck.branch();
    const client = await connect({ url: await lossy(() => true), data: ck.folder.path, timeoutMs: 0 });
    const error = await failure(client.branch(name).put('m/a', 1));
    expect(error).toBeInstanceOf(UnknownOutcomeError);
    committed(await branch.outcome((error as UnknownOutcomeError).id));
  });

  it("pins the server's keys on first use, follows rotations through a new admin, and refuses other keys", async () => {
    const { name, branch } = await ck.branch();
    const own = new DataFolder(scratch());
    committed(await branch.grant(own.createKey('remote'), { path: 'm' }));
    const remote = (await connect({ url: ck.url, data: own.path, as: 'remote' })).branch(name);
    committed(await remote.put('m/a', 1));
    rotateKey(ck.folder, 'admin');
    const { key } = rotateKey(ck.folder, 'receipt');
    ck.host.custody(true);
    expect(committed(await remote.put('m/a', 2)).receipt.key).toBe(key);
    expect(own.trust()).toEqual(ck.folder.trust());

    const trust = {
      ...own.trust(),
      keys: own.trust().keys.filter(({ role }) => role !== 'receipt' && role !== 'admin'),
    };
    const wary = await connect({ url: ck.url, data: own.path, as: 'remote', trust });
    expect((await failure(wary.branch(name).put('m/a', 3))).code).toBe('UntrustedAnswer');
  });
});
