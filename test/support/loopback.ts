import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

/** The URL of a server that answers this way until the test ends, or until `until` calls back. */
export async function listening(
  answer: RequestListener,
  until: (close: () => void) => void = onTestFinished,
) {
  const server = createServer(answer);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  until(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
