// A kernel behind one front, and writers that all use that front at once. It prints each write that was
// acknowledged. When its input ends they write again, and it is killed with those writes under way.
import { writeSync } from 'node:fs';
import { Readable } from 'node:stream';
import { connect, open } from 'continuity-kernel';

const { data, branches, front, kafka, writers } = JSON.parse(process.argv[2]);

async function served() {
  const [{ loadSettings }, { DataFolder }, { startServer }] = await Promise.all(
    ['#host', '#keys', '#server'].map((name) => import(name)),
  );
  const given = {
    port: 0,
    logLevel: 'silent',
    roles: ['gateway', 'activator'],
    kafka: kafka && { ...kafka, partitions: 1 },
  };
  const { url } = await startServer(loadSettings(new DataFolder(data), given));
  return connect({ url, data, kafka, remember: false });
}

async function throughCli() {
  const { run } = await import('../../dist/apps/cli/src/program.js');
  return async (branch, change) => {
    const stdin = () => Readable.from([Buffer.from(JSON.stringify(change))]);
    const io = { stdin, stdout: { write() {} }, stderr: process.stderr, env: {}, onStop: () => () => {} };
    return (await run(['propose', branch, '-', '--data', data], io)) === 0;
  };
}

async function throughSdk() {
  const ck = await (front === 'embedded' ? open({ data }) : served());
  return async (branch, change) => (await ck.branch(branch).propose(change)).disposition === 'Commit';
}

const propose = await (front === 'cli' ? throughCli() : throughSdk());
let acknowledged = 0;
const told = process.stdin.toArray();

async function write(branch, token) {
  const operations = [
    { op: 'put', path: `m/${token}`, value: token },
    { op: 'effect', connector: 'burst', payload: token },
  ];
  if (!(await propose(branch, { operations }))) throw new Error(`${token} did not commit.`);
  writeSync(1, `${token}\n`);
  if (++acknowledged === writers + 1) setTimeout(() => process.kill(process.pid, 'SIGKILL'), 2);
}

const burst = (round) =>
  Promise.all(
    Array.from({ length: writers }, (_, n) => write(branches[n % branches.length], `there-${round}-${n}`)),
  );
await Promise.all([burst(0), told]);
for (let round = 1; ; round++) await burst(round);
