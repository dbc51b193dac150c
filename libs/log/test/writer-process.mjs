// Usage: URL STREAM NAME COUNT. Once told to start, appends COUNT events wherever the stream ends, and prints
// "REVISION TEXT" for each that is acknowledged. It never calls exit, so anything left running hangs it.
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { openLog } from '#log';

const [url, stream, name, count] = process.argv.slice(2);
writeSync(1, 'ready\n');
await once(process.stdin.resume(), 'end');

const log = await openLog(url);
for (let written = 0; written < Number(count);) {
  const text = `${name}-${written}`;
  const revision = await log.length(stream);
  if ((await log.append(stream, revision, [{ type: 'Note', data: Buffer.from(text) }])) === 'conflict')
    continue;
  writeSync(1, `${revision} ${text}\n`);
  written += 1;
}

const end = (await log.readAll(undefined, 10_000)).at(-1)?.position;
await log.waitForEvents(end, AbortSignal.timeout(30));
const waiting = log.waitForEvents(end, new AbortController().signal);
await log.close();
await waiting;
