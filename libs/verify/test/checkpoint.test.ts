import { describe, expect, it } from 'vitest';
import { checkpointProblem, leafHash, originOf, parseCheckpoint, signCheckpoint } from '#proofs';
import { SIGNERS, stranger, TRUST } from '../../kernel/test/keys.js';

describe('a checkpoint', () => {
  const body = { size: 3, root: leafHash('root'), time: 5000, head: { seq: 0, digest: leafHash('head') } };
  const origin = originOf(TRUST.deployment, 'ada/main');
  const note = signCheckpoint(origin, body, SIGNERS.checkpoint);
  const problem = (text: string, trust = TRUST) => checkpointProblem(text, trust, 'ada/main');
  const endedAt = (notAfter: number) => ({ ...TRUST, keys: TRUST.keys.map((key) => ({ ...key, notAfter })) });

  it('holds for its own branch, with or without cosignatures', () => {
    const [, cosignature] = signCheckpoint('witness.example', body, stranger).split('\n\n');
    expect(parseCheckpoint(note)).toEqual(body);
    expect([problem(note), problem(note + cosignature)]).toEqual([undefined, undefined]);
    expect(checkpointProblem(note, TRUST, 'ada/other')).toContain('another branch');
    expect(problem(note.replace('\n3\n', '\n4\n'))).toContain('signature is not valid');
  });

  it('needs a checkpoint key that was valid when it was signed', () => {
    expect(problem(signCheckpoint(origin, body, SIGNERS.receipt))).toContain('No key');
    expect(problem(note, endedAt(5001))).toBeUndefined();
    expect(problem(note, endedAt(5000))).toContain('No key');
  });
});
