import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { createProducer, kafkaSettingsSchema, topicsOf } from '#kafka';
import { fromUtf8, parseEnvelope, type Outcome } from '#protocol';
import { committed } from '../../support/assertions.js';
import type { Deployed } from '../../support/deployment.js';
import { send, withPayload } from '../../support/raw-requests.js';
import { SAVED_AS, SAVED_AS_UTF8 } from '../../support/saved-as.js';

/** JSON text that no front may store, and what the refusal must say. */
export const INEXACT: [text: string, cause: RegExp][] = [
  ['{"said":"cut \\ud83d"}', /surrogate.*\/said/],
  ['{"n":9007199254740993}', /\/n.*as a string/],
  ['{"twice":1,"twice":2}', /Duplicate key "twice"/],
];

/** Bytes that the SDK would never make, handed straight to the front. */
export function rawInput(ck: Deployed) {
  describe('raw input', () => {
    const kafka = () => kafkaSettingsSchema.parse(ck.setup.kafka);
    let producer: ReturnType<typeof createProducer> | undefined;
    beforeAll(() => void (producer = ck.setup.kafka && createProducer(kafka())));
    afterAll(() => producer?.close());

    async function decided(envelope: string, bytes: Buffer = Buffer.from(envelope)): Promise<Outcome> {
      if (ck.front === 'embedded') return ck.admin.submit(bytes.toString());
      if (!producer) return (await send(ck.url, '/v1/proposals', bytes)).body as Outcome;
      await producer.send(topicsOf(kafka()).proposals, [{ value: bytes }]);
      const { branch, pid: id } = parseEnvelope('ck-proposal', envelope).header;
      return vi.waitFor(() => ck.admin.session.read('outcome', { branch, id, wait: 5000 }), 60_000);
    }

    async function signed() {
      const { branch } = await ck.branch();
      return {
        branch,
        envelope: await branch.sign({ operations: [{ op: 'put', path: 'm/a', value: 'HERE' }] }),
      };
    }

    it.each(INEXACT)('rejects %s with its place, and stores no value', async (text, cause) => {
      const { branch, envelope } = await signed();
      const payload = fromUtf8(parseEnvelope('ck-proposal', envelope).payload).replace('"HERE"', text);
      const outcome = await decided(withPayload(envelope, payload, ck.folder.signer('admin')));
      expect(outcome).toMatchObject({ reason: 'DecodeFailure', detail: expect.stringMatching(cause) });
      expect([await branch.getAll(), (await branch.attempts()).length]).toEqual([{}, 2]);
    });

    it('rejects half an emoji that was encoded as bytes', async () => {
      const { branch, envelope } = await signed();
      const payload = Buffer.from(parseEnvelope('ck-proposal', envelope).payload);
      payload.set([0xed, 0xa0, 0xbd], payload.indexOf('HERE'));
      expect(await decided(withPayload(envelope, payload, ck.folder.signer('admin')))).toMatchObject({
        disposition: 'Reject',
        detail: expect.stringMatching(/UTF-8 at byte offset \d+/),
      });
      expect(await branch.getAll()).toEqual({});
    });

    it("notices a change under __proto__ that the author's signature does not cover", async () => {
      const { branch } = await ck.branch();
      const value = JSON.parse('{"__proto__":{"role":"guest"}}');
      const envelope = await branch.sign({ operations: [{ op: 'put', path: 'm/a', value }] });
      const payload = fromUtf8(parseEnvelope('ck-proposal', envelope).payload).replace('guest', 'owner');
      expect(await decided(withPayload(envelope, payload, ck.folder.signer('admin')))).toMatchObject({
        disposition: 'Reject',
        stage: 'ProposalAuth',
      });
    });

    // The SDK takes text, so there the encoding is its caller's affair.
    const forms = ck.front === 'embedded' ? SAVED_AS_UTF8 : SAVED_AS;
    it.each(forms)('takes an envelope from a file with %s', async (_, save) => {
      const { branch, envelope } = await signed();
      committed(await decided(envelope, save(envelope)));
      expect(await branch.get('m/a')).toBe('HERE');
    });
  });
}
