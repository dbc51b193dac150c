// Loaded before a server, so that a test can set its clocks. Each line of input is a setting, and is echoed.
import { syncBuiltinESMExports } from 'node:module';
import os from 'node:os';
import { createInterface } from 'node:readline';

const [wall, steady, uptime] = [Date.now, performance.now.bind(performance), os.uptime];
let [passedMs, wrongMs, stoppedAt] = [0, 0, undefined];
Date.now = () => wall() + passedMs + wrongMs;
performance.now = () => (stoppedAt ?? steady()) + passedMs;
os.uptime = () => uptime() + passedMs / 1000;
syncBuiltinESMExports();

createInterface({ input: process.stdin }).on('line', (line) => {
  const setting = JSON.parse(line);
  passedMs += setting.passMs ?? 0;
  wrongMs = setting.wrongMs ?? 0;
  // A whole number, so that sums of it are exact.
  stoppedAt = setting.stopped ? (stoppedAt ?? Math.ceil(steady())) : undefined;
  console.log(line);
});
// A server that has stopped must be able to exit.
process.stdin.unref();
