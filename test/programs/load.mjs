// Writes to every branch at once until it or its server is killed. It prints each commit that was acknowledged.
import { writeSync } from 'node:fs';
import { connect, open } from 'continuity-kernel';

const [data, round, url, ...branches] = process.argv.slice(2);
const ck = url ? await connect({ url, data, timeoutMs: 1, remember: false }) : await open({ data });

async function write(branch) {
  for (let n = 0; ; n++) {
    const token = `${round}-${n}`;
    const outcome = await ck.branch(branch).propose({
      note: token,
      operations: [
        { op: 'put', path: `m/${token}`, value: token },
        { op: 'effect', connector: 'mail', payload: token },
      ],
    });
    if (outcome.disposition !== 'Commit') throw new Error(outcome.detail);
    writeSync(1, `${JSON.stringify({ branch, token, head: outcome.head })}\n`);
  }
}

// Each writer goes on until its own request fails, so that no acknowledgement is left unprinted.
for (const { reason } of await Promise.allSettled(branches.map(write))) if (!reason.retryable) throw reason;
await ck.close();
