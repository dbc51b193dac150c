#!/usr/bin/env node
import { run } from './program.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** Under npm, one Ctrl-C arrives twice: from the terminal, and passed on. */
const ECHO_MS = 1000;

/** A later signal is not caught, so it ends a stop that hangs. */
function onStop(listener: () => void): () => void {
  const forget = (): void => STOP_SIGNALS.forEach((signal) => process.off(signal, stop));
  const stop = (): void => {
    setTimeout(forget, ECHO_MS).unref();
    listener();
  };
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  return forget;
}

let outputLost = false;
process.stderr.on('error', () => undefined);
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as `head` has seen enough.
  if (error.code === 'EPIPE' || outputLost) return;
  outputLost = true;
  process.exitCode = 1;
  process.stderr.write(`ck: Cannot write the output (${error.message}).\n`);
});

const { stdout, stderr, env } = process;
const code = await run(process.argv.slice(2), { stdin: () => process.stdin, stdout, stderr, env, onStop });
// `process.exit` would cut off output that a pipe has not taken yet.
if (!outputLost) process.exitCode = code;
