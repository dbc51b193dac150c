import type { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { SubscribeRequestSchema, UnsubscribeRequestSchema } from '@modelcontextprotocol/sdk/types.js';
import type { Memory } from './memory.js';
import { pretty } from './shapes.js';

const URI = 'memory://knowledge-graph';
const MIME_TYPE = 'application/json';
const WATCH_MS = 1000;

/** The whole graph as a resource. A subscriber also hears of what other processes and reviewers commit. */
export class GraphResource {
  private watch: NodeJS.Timeout | undefined;

  constructor(
    private readonly server: McpServer,
    private readonly memory: Memory,
  ) {
    const about = {
      title: 'Memory',
      description: 'Every entity and link that is remembered',
      mimeType: MIME_TYPE,
    };
    server.registerResource('knowledge-graph', URI, about, async () => ({
      contents: [
        { uri: URI, mimeType: MIME_TYPE, text: pretty(await memory.read((graph) => graph.whole())) },
      ],
    }));
    server.server.registerCapabilities({ resources: { subscribe: true } });
    server.server.setRequestHandler(SubscribeRequestSchema, async ({ params }) => {
      if (params.uri === URI) await this.startWatching();
      return {};
    });
    server.server.setRequestHandler(UnsubscribeRequestSchema, ({ params }) => {
      if (params.uri === URI) this.stopWatching();
      return {};
    });
  }

  changed(): void {
    // A client that has gone away needs no notice.
    if (this.watch) this.server.server.sendResourceUpdated({ uri: URI }).catch(() => undefined);
  }

  stopWatching(): void {
    clearTimeout(this.watch);
    this.watch = undefined;
  }

  private async startWatching(): Promise<void> {
    const look = (): Promise<void> => this.memory.read(() => undefined);
    await look();
    // The next look waits for this one, so an outage piles nothing up. The tools report it.
    this.watch ??= setTimeout(() => {
      void look()
        .catch(() => undefined)
        .then(() => this.watch?.refresh());
    }, WATCH_MS).unref();
  }
}
