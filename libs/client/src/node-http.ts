import * as http from 'node:http';
import { createRequire } from 'node:module';
import type { Exchange } from './http.js';

/** Below the time after which servers and proxies commonly drop an idle connection. */
const IDLE_MS = 4000;

/** Node's own client costs a fraction of `fetch` for each request. Idle connections do not keep the process alive. */
export function nodeExchange(): Exchange {
  const agents = new Map<string, http.Agent>();
  return ({ url, body, ...options }, timeout) =>
    new Promise((resolve, reject) => {
      const scheme = url.startsWith('https:') ? 'https' : 'http';
      const client = scheme === 'http' ? http : (createRequire(import.meta.url)('node:https') as typeof http);
      const agent = agents.get(scheme) ?? new client.Agent({ keepAlive: true, timeout: IDLE_MS });
      agents.set(scheme, agent);
      const request = client.request(url, { agent, timeout, ...options }, (response) => {
        let text = '';
        response.setEncoding('utf8').on('data', (part: string) => (text += part));
        response.on('end', () => resolve({ status: response.statusCode ?? 0, text })).on('error', reject);
      });
      request
        .on('timeout', () => request.destroy(new Error('timed out')))
        .on('error', reject)
        .end(body);
    });
}
