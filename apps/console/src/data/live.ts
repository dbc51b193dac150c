import { useEffect, useSyncExternalStore } from 'react';
import { pause } from './connection.js';
import { useKernel } from './context.js';

const REOPEN_MS = 2000;

function onVisibility(changed: () => void): () => void {
  document.addEventListener('visibilitychange', changed);
  return () => document.removeEventListener('visibilitychange', changed);
}

/** Refreshes the page whenever the branch decides something. A hidden tab gives its connection back. */
export function useLiveBranch(branch: string): void {
  const { client, refresh } = useKernel();
  const hidden = useSyncExternalStore(onVisibility, () => document.hidden);
  useEffect(() => {
    if (hidden) return undefined;
    const stop = new AbortController();
    const { signal } = stop;
    async function follow(): Promise<void> {
      while (!signal.aborted) {
        try {
          const feed = client.branch(branch).feed({ after: 'now', signal });
          while (!(await feed.next()).done) refresh();
        } catch {
          // The heartbeat reports an outage, and keeps the page fresh meanwhile.
        }
        await pause(REOPEN_MS);
      }
    }
    void follow();
    return () => stop.abort();
  }, [client, refresh, branch, hidden]);
}
