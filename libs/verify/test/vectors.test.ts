import { createHash, createPrivateKey, createPublicKey, verify as verifyBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { standardNQuads } from '#canon';
import * as protocol from '#protocol';
import { verify, verifyCheckpoint, verifyConsistency, verifyReceipt, verifyRecord } from '#verify';
import { proposalDigest, rawProposal, SIGNERS } from '../../kernel/test/world.js';
import { plainDigest } from '../../protocol/test/support.js';
import { writeVectors } from './write-vectors.js';

const FOLDER = new URL('../../../docs/vectors/', import.meta.url);

// After a deliberate change of format: CK_WRITE_VECTORS=1 npx vitest run vectors && npm run format
if (process.env.CK_WRITE_VECTORS) writeVectors(FOLDER);

const sha256 = (data: Uint8Array) => createHash('sha256').update(data).digest('hex');
const read = (name: string) => readFileSync(new URL(name, FOLDER), 'utf8');
const [wire, trust, text] = [
  JSON.parse(read('wire.json')),
  JSON.parse(read('trust.json')),
  read('export.ndjson'),
];

describe('the published vectors', () => {
  it('have the digests and the key that the wire format defines', () => {
    for (const { type, text: given, digest } of wire.digests) {
      expect([plainDigest(type, given), protocol.digestBytes(type, given)]).toEqual([digest, digest]);
    }
    const der = Buffer.from(`302e020100300506032b657004220420${wire.key.seed}`, 'hex');
    const { x } = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' }).export({ format: 'jwk' });
    expect(protocol.didOf(Buffer.from(x!, 'base64url'))).toBe(wire.key.did);
  });

  it('have the proposal that this release signs from the same fields', () => {
    const { fields, outcome, ...steps } = wire.proposal;
    const signer = protocol.signerFromSeed(Buffer.from(wire.key.seed, 'hex'));
    const payload = rawProposal(fields, signer);
    const { deployment, branch, scope, id: pid, raw } = outcome.receipt;
    expect(steps).toEqual({
      nquads: standardNQuads(fields),
      digest: proposalDigest(fields),
      payload,
      raw,
      envelope: protocol.signEnvelope(
        { typ: 'ck-proposal', deployment, branch, scope, pid },
        payload,
        signer,
      ),
      receiptDigest: protocol.signedDigest('CommitReceiptV1', outcome.receipt),
    });
  });

  it('have a checkpoint that is a signed note, and proofs that hold', () => {
    const { note, ...body } = wire.checkpoint;
    const [signed, signature] = note.split('\n\n');
    const [, name, encoded] = signature.split(' ');
    const bytes = Buffer.from(encoded, 'base64');
    const listed = trust.keys.find(({ role }: protocol.TrustedKey) => role === 'checkpoint');
    const raw = Buffer.from(protocol.publicKeyOf(listed.key)!);
    const key = createPublicKey({
      key: { kty: 'OKP', crv: 'Ed25519', x: raw.toString('base64url') },
      format: 'jwk',
    });
    expect(bytes.toString('hex', 0, 4)).toBe(
      sha256(Buffer.concat([Buffer.from(`${name}\n\x01`), raw])).slice(0, 8),
    );
    expect(verifyBytes(null, Buffer.from(`${signed}\n`), key, bytes.subarray(4))).toBe(true);

    expect(verifyReceipt(wire.proposal.outcome, trust, wire.inclusion).checkpoint).toEqual(body);
    verifyConsistency(
      verifyCheckpoint(wire.consistency.older, trust, wire.branch),
      body,
      wire.consistency.proof,
    );
    for (const { path, value, proof } of wire.records)
      expect(verifyRecord(body.head, path, proof)).toEqual(value);
  });

  it('have a checkpoint that still verifies with an extension line, if that is signed', () => {
    const { note, ...body } = wire.checkpoint;
    const [signed, line] = note.split('\n\n');
    const [dash, name, encoded] = line.split(' ');
    const longer = `${signed}\nwitness none\n`;
    const signature = Buffer.from(SIGNERS.checkpoint.sign(longer), 'base64url');
    const again = Buffer.concat([Buffer.from(encoded, 'base64').subarray(0, 4), signature]).toString(
      'base64',
    );
    expect(verifyCheckpoint(`${longer}\n${dash} ${name} ${again}\n`, trust, wire.branch)).toEqual(body);
    expect(() => verifyCheckpoint(`${longer}\n${line}`, trust, wire.branch)).toThrow(/signature/);
  });

  it('have an export that reaches all four levels, and fails at each listed edit', async () => {
    expect(Object.values((await verify(text, trust)).levels)).toEqual([true, true, true, true]);
    const lines = text.split('\n');
    for (const edit of wire.edits) {
      const changed = lines.with(edit.line - 1, lines[edit.line - 1]!.replace(edit.replace, edit.with));
      expect((await verify(changed.join('\n'), trust)).problem).toMatchObject({
        level: edit.level,
        line: edit.at,
      });
    }
  });
});
