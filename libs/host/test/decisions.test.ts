import { expect, it } from 'vitest';
import { Client, folderIdentity, type Transport } from '#client';
import { dispatch } from '#host';
import { parseEnvelope, type Outcome } from '#protocol';
import { committed, failure } from '../../../test/support/assertions.js';
import { deployed } from '../../../test/support/deployment.js';
import { embeddedTransport } from '../src/embedded.js';

const ck = deployed(() => ({ front: 'embedded' }));
const CHANGE = { operations: [{ op: 'put', path: 'memory/a', value: 1 }] } as const;

it('verifies in process every receipt but the one that has just been signed there', async () => {
  const { branch } = await ck.branch();
  const envelope = await branch.sign(CHANGE);
  const inner = embeddedTransport(ck.host, ck.admin.key);
  // Spoils the signature in place, so the receipt is still the object that the kernel gave.
  const call = async (...args: Parameters<Transport['call']>) => {
    const outcome = (await inner.call(...args)) as Outcome;
    if (args[0] === 'submit') outcome.receipt.signature = 'A'.repeat(86);
    return outcome;
  };
  const client = new Client(folderIdentity(ck.folder, 'admin'), { ...inner, call } as Transport);
  committed(await client.submit(envelope));
  expect(await failure(client.submit(envelope))).toMatchObject({ code: 'UntrustedAnswer' });
});

it('gives a held question its decision, and only if the owner asked', async () => {
  const { name, branch } = await ck.branch();
  const stranger = (await ck.client('stranger')).key;
  const envelope = await branch.sign(CHANGE);
  const query = { branch: name, id: parseEnvelope('ck-proposal', envelope).header.pid, wait: 5000 };
  const ask = (caller: string) => dispatch({ host: ck.host, caller }, 'outcome', query);
  const submitted = ck.admin.submit(envelope);
  const [own, foreign] = [ask(ck.admin.key), failure(ask(stranger))];
  expect(await own).toEqual(await submitted);
  expect(await foreign).toMatchObject({ code: 'Forbidden' });
});
