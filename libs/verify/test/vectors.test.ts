import { createHash, createPrivateKey, createPublicKey, verify as verifyBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { standardNQuads } from '#canon';
import { outcomeOf } from '#kernel';
import { originOf, signCheckpoint } from '#proofs';
import * as protocol from '#protocol';
import { proveRecord } from '#state';
import { verify, verifyCheckpoint, verifyConsistency, verifyReceipt, verifyRecord } from '#verify';
import { alice, proposalDigest, put, rawProposal, SIGNERS, TRUST } from '../../kernel/test/world.js';
import { plainConsistency, plainPath, plainRoot } from './plain-tree.js';
import { exported, leavesOf, shortHistory, textOf } from './support.js';

// After a deliberate change of format: CK_WRITE_VECTORS=1 npx vitest run vectors && npm run format

const urlOf = (name: string) => new URL(`../../../docs/vectors/${name}`, import.meta.url);
const sha256 = (data: string | Uint8Array) => createHash('sha256').update(data).digest('hex');

function writeVectors() {
  const { branch, world, writer, lines: before } = shortHistory();
  const older = before[0].checkpoint;
  const fields = writer.draft({ operations: [put('memory/odd', { 'é"': ['\\\x7f\n😀', 1e21, 0.1] })] });
  const envelope = writer.sign(fields);
  const outcome = outcomeOf(branch.submit(envelope));
  const lines = exported(branch, { restorations: before[0].restorations });
  const leaves = leavesOf(branch);
  const { head } = branch.row;
  const { core, lineage } = (outcome.receipt as protocol.CommitReceipt).prospective;
  const receipt = protocol.signedDigest('CommitReceiptV1', outcome.receipt);
  const body = { size: leaves.length, root: plainRoot(leaves), time: world.now, head };
  const note = signCheckpoint(originOf('test', branch.name), body, SIGNERS.checkpoint);
  const { revision, skeleton } = lines.at(-1);
  const raw = rawProposal(fields, alice);
  const wire = {
    branch: branch.name,
    digests: [
      ['WireInputV1', ''],
      ['MapKeyV1', 'memory/é'],
      ['HeadCoreV1', protocol.canonicalJson(core)],
    ].map(([type, text]) => ({
      type,
      text,
      digest: protocol.digestBytes(type as protocol.DigestType, text!),
    })),
    key: { seed: sha256('alice'), did: alice.key },
    proposal: {
      fields,
      nquads: standardNQuads(fields),
      digest: proposalDigest(fields),
      payload: raw,
      raw: protocol.digestBytes('WireInputV1', raw),
      envelope,
      receiptDigest: receipt,
      outcome,
    },
    checkpoint: { note, ...body },
    inclusion: { checkpoint: note, revision, skeleton, proof: plainPath(revision, leaves) },
    consistency: { older, proof: plainConsistency(before.length - 1, leaves) },
    records: ['memory/odd', 'memory/city', 'memory/never', 'profile/name'].map((path) => ({
      path,
      value: branch.read(path),
      proof: { head, core, lineage, receipt, proof: proveRecord(branch.accepted.state, path) },
    })),
    edits: [
      { line: 1, replace: '"content":true', with: '"content":false', level: 'structural', at: 1 },
      { line: 1, replace: 'time 18', with: 'time 19', level: 'inclusion', at: 1 },
      { line: 1, replace: '"restorations":[[8,0]]', with: '"restorations":[]', level: 'replay', at: 10 },
      { line: 3, replace: '"revision":1,', with: '"revision":2,', level: 'inclusion', at: 3 },
      { line: 5, replace: '"payload":"ey', with: '"payload":"ez', level: 'structural', at: 5 },
    ],
  };
  writeFileSync(urlOf('wire.json'), JSON.stringify(wire, null, 2));
  writeFileSync(urlOf('trust.json'), JSON.stringify(TRUST, null, 2));
  writeFileSync(urlOf('export.ndjson'), textOf(lines));
}

if (process.env.CK_WRITE_VECTORS) writeVectors();
const read = (name: string) => readFileSync(urlOf(name), 'utf8');
const [wire, trust, text] = [
  JSON.parse(read('wire.json')),
  JSON.parse(read('trust.json')),
  read('export.ndjson'),
];

describe('the published vectors', () => {
  it('have the digests and the key that the wire format defines', () => {
    const prefixed = (value: string) => {
      const bytes = Buffer.from(value);
      return Buffer.concat([Buffer.from(bytes.length.toString(16).padStart(8, '0'), 'hex'), bytes]);
    };
    for (const { type, text: given, digest } of wire.digests) {
      const framed = Buffer.concat([prefixed('CK'), prefixed(type), Buffer.of(0, 0, 0, 1), prefixed(given)]);
      expect([sha256(framed), protocol.digestBytes(type, given)]).toEqual([digest, digest]);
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
