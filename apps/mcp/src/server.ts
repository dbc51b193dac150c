import { Readable, Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import type { Branch } from '#sdk';
import { addGraphTools } from './graph-tools.js';
import { addHistoryTools } from './history-tools.js';
import { Memory } from './memory.js';
import { GraphResource } from './resource.js';

const INSTRUCTIONS =
  'Long-term memory as a graph of entities, facts about them and links between them. Its owner may refuse a write or hold it for review. A result that begins "Not saved" means that the memory is unchanged, so never tell the user that it was remembered.';

export interface ServerOptions {
  readonly version: string;
  /** A key's name, for history. */
  readonly nameOf: (key: string) => string;
}

export interface RunningServer {
  /** Answers the calls under way first. */
  close(): Promise<void>;
}

export async function startServer(
  branch: Branch,
  transport: Transport,
  options: ServerOptions,
): Promise<RunningServer> {
  const server = new McpServer(
    { name: 'continuity-kernel', version: options.version },
    { instructions: INSTRUCTIONS },
  );
  const memory = new Memory(branch, () => resource.changed());
  const resource: GraphResource = new GraphResource(server, memory);
  addGraphTools(server, memory);
  addHistoryTools(server, memory, options.nameOf);
  await server.connect(transport);
  return {
    async close() {
      // A request takes up to a turn to reach the queue, and an answer as long to leave.
      await nextTurn();
      await memory.inTurn(nextTurn);
      resource.stopWatching();
      await server.close();
    },
  };
}

export interface Streams {
  readonly input: AsyncIterable<Uint8Array>;
  readonly output: { write(text: string): unknown };
  readonly stopped: Promise<void>;
}

/** Serves until the input ends or `stopped` resolves. */
export async function serveStdio(branch: Branch, streams: Streams, options: ServerOptions): Promise<void> {
  const input = streams.input instanceof Readable ? streams.input : Readable.from(streams.input);
  const output = new Writable({
    decodeStrings: false,
    write(message: string, _encoding, done) {
      streams.output.write(message);
      done();
    },
  });
  const transport = new StdioServerTransport(input, output);
  const hungUp = new Promise<void>((resolve) => (transport.onclose = resolve));
  const ended = finished(input, { writable: false }).catch(() => undefined);
  const server = await startServer(branch, transport, options);
  await Promise.race([ended, hungUp, streams.stopped]);
  input.pause();
  await server.close();
  input.destroy();
}
