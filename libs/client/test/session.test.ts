import { expect, it } from 'vitest';
import { Client, folderIdentity, UnknownOutcomeError, type Transport } from '#client';
import { dispatch, open } from '#host';
import { KernelError } from '#protocol';
import { committed, failure } from '../../../test/support/assertions.js';
import { deployed } from '../../../test/support/deployment.js';
import { scratch } from '../../../test/support/scratch.js';

const ck = deployed(() => ({ front: 'embedded' }));

it('calls an outcome unknown if its id is reclaimed and the look-up meets an outage', async () => {
  const { branch } = await ck.branch();
  const envelope = await branch.sign({ operations: [{ op: 'effect', connector: 'email', payload: 1 }] });
  const { id } = committed(await ck.admin.submit(envelope));
  await branch.reclaim();
  const transport = {
    call: (name, input) =>
      name === 'outcome'
        ? Promise.reject(new KernelError('Unavailable', 'The test cut the connection.'))
        : dispatch({ host: ck.host, caller: ck.admin.key }, name, input),
  } as Transport;
  const error = await failure(new Client(folderIdentity(ck.folder, 'admin'), transport, 0).submit(envelope));
  expect(error).toBeInstanceOf(UnknownOutcomeError);
  expect(error).toMatchObject({ id, envelope });
});

it('says that an embedded client is closed, and not that a retry may help', async () => {
  const client = await open({ data: scratch() });
  const branch = await client.ensureBranch('ada/main');
  const envelope = await branch.sign({});
  await client.close();
  for (const call of [() => branch.get('m/a'), () => client.submit(envelope)])
    expect(await failure(call())).toMatchObject({
      retryable: false,
      message: expect.stringContaining('closed'),
    });
});
