import { writeFileSync } from 'node:fs';
import { standardNQuads } from '#canon';
import { outcomeOf } from '#kernel';
import { originOf, signCheckpoint } from '#proofs';
import * as protocol from '#protocol';
import { proveRecord } from '#state';
import { alice, proposalDigest, put, rawProposal, SIGNERS, TRUST } from '../../kernel/test/world.js';
import { hex, seedOf } from '../../protocol/test/support.js';
import { plainConsistency, plainPath, plainRoot } from './plain-tree.js';
import { exported, leavesOf, shortHistory, textOf } from './support.js';

/** Writes the three files of `docs/vectors` into `folder`. */
export function writeVectors(folder: URL) {
  const { branch, world, writer, lines: before } = shortHistory();
  const older = before[0].checkpoint;
  const fields = writer.draft({ operations: [put('memory/odd', { 'é"': ['\\\x7f\uffff\n😀', 1e21, 0.1] })] });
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
    key: { seed: hex(seedOf('alice')), did: alice.key },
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
  writeFileSync(new URL('wire.json', folder), JSON.stringify(wire, null, 2));
  writeFileSync(new URL('trust.json', folder), JSON.stringify(TRUST, null, 2));
  writeFileSync(new URL('export.ndjson', folder), textOf(lines));
}
