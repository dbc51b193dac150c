import { execFile, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it, vi } from 'vitest';
import { originOf, parseCheckpoint, signCheckpoint } from '#proofs';
import { Prover } from '../libs/host/src/audit/prover.js';
import { deployed } from './support/deployment.js';
import { describeNeeding } from './support/needs.js';
import { scratch } from './support/scratch.js';

const SCRIPT = fileURLToPath(new URL('../examples/python/propose.py', import.meta.url));
// A system's packages belong to its own Python, which need not be the first on the PATH.
const python = ['python3', '/usr/bin/python3'].find(
  (name) => spawnSync(name, ['-c', 'import cryptography']).status === 0,
);

describeNeeding('the Python example', python ? undefined : 'python3 with the cryptography package', () => {
  const ck = deployed(() => ({ front: 'http' }));
  const run = (branch: string, path: string, value: string, trust = ck.folder.trustPath) =>
    new Promise<{ failed: boolean; stdout: string; stderr: string }>((resolve) => {
      const args = [SCRIPT, ck.url, trust, ck.folder.keyPath('agent'), branch, path, value];
      const env = { ...process.env, no_proxy: '127.0.0.1', PYTHONUTF8: '1' };
      execFile(python!, args, { env }, (error, stdout, stderr) =>
        resolve({ failed: !!error, stdout, stderr }),
      );
    });

  it('signs a proposal that commits, and arrives at the same head', async () => {
    const { name, branch, granted } = await ck.branch();
    await granted('agent', 'memory');
    const value = String.raw`{"😀":[1.0,-0.0,1e21,1e-7,0.000001,1.5e-10,123456789012.25,100],"ﬁ":"é\"\\\u0000\u007f\ufffe\uffff\n"}`;
    const { stdout, stderr } = await run(name, 'memory/a%2Fb', value);
    expect(stderr).toBe('');
    expect(JSON.parse(stdout).head).toEqual(await branch.head());
    expect(JSON.stringify(await branch.get(['memory', 'a/b']))).toBe(JSON.stringify(JSON.parse(value)));
    expect(await run(name, 'profile/a', '1')).toMatchObject({
      failed: true,
      stderr: expect.stringContaining('Reject at PolicyAuthorization'),
    });
  });

  it('refuses an untrusted key, an altered receipt and a proof that does not hold', async () => {
    const { name, granted } = await ck.branch();
    await granted('agent', 'memory');
    const refusal = async (trust?: string) => (await run(name, 'memory/a', '1', trust)).stderr;
    const without = (role: string) => {
      const [path, trust] = [join(scratch(), 'trust.json'), ck.folder.trust()];
      writeFileSync(path, JSON.stringify({ ...trust, keys: trust.keys.filter((key) => key.role !== role) }));
      return path;
    };
    expect(await refusal(without('receipt'))).toContain("the receipt's key is untrusted");
    expect(await refusal(without('checkpoint'))).toContain('no trusted key has signed the checkpoint');

    const { runtime, trees } = ck.host;
    const submit = runtime.submit.bind(runtime);
    vi.spyOn(runtime, 'submit').mockImplementationOnce(async (envelope) => {
      const outcome = await submit(envelope);
      return { ...outcome, receipt: { ...outcome.receipt, startedAt: 0 } } as never;
    });
    expect(await refusal()).toContain("the receipt's signature is bad");
    vi.spyOn(Prover.prototype, 'checkpoint').mockImplementationOnce(async function (this: Prover, size) {
      const body = { ...parseCheckpoint(await this.checkpoint(size))!, time: this.branch.time - 1 };
      const origin = originOf(ck.folder.trust().deployment, name);
      return signCheckpoint(origin, body, ck.folder.kernelSigners().checkpoint);
    });
    expect(await refusal()).toContain('the checkpoint was signed before the receipt was issued');
    const tree = await trees.of(name, 1);
    const hashes = tree.hashes.bind(tree);
    vi.spyOn(tree, 'hashes').mockImplementation(async (spans) =>
      (await hashes(spans)).with(0, '0'.repeat(64)),
    );
    expect(await refusal()).toContain('the checkpoint does not hold the receipt');
  });
});
