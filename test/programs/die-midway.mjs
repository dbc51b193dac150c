// Starts a fork, migration or restoration of big/main, and is killed after its second append of staged chunks.
import { clientOn, Host } from '#host';

const [data, log, work] = process.argv.slice(2);
const host = await Host.open({ data, log });
const append = host.log.append.bind(host.log);
let chunks = 0;
host.log.append = async (stream, revision, events) => {
  const result = await append(stream, revision, events);
  if (events[0].type === 'Chunk' && ++chunks === 2) process.kill(process.pid, 'SIGKILL');
  return result;
};
const ck = clientOn(host);
const { fork, migrator, restore } = JSON.parse(work);
if (fork) await ck.createBranch(fork, { from: 'big/main' });
if (migrator) await ck.branch('big/main').migrate(migrator);
if (restore) await ck.branch('big/main').restore(restore);
await host.close();
