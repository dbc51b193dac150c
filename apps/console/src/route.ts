import { useMemo, useSyncExternalStore } from 'react';

// The place is kept in the fragment, as `#/page?name=value`, so that names never reach a proxy's log.

export type Params = Readonly<Record<string, string | number | undefined>>;

export interface Route {
  readonly page: string;
  readonly params: Readonly<Record<string, string | undefined>>;
}

export function href(page: string, params: Params = {}): string {
  const given = Object.entries(params).filter(([, value]) => value !== undefined && value !== '');
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return `#/${page}${query && `?${query.replaceAll('%2F', '/')}`}`;
}

export function go(page: string, params?: Params): void {
  location.hash = href(page, params);
}

function routeOf(hash: string): Route {
  const [, page = '', query = ''] = /^#\/([^?]*)\??(.*)$/s.exec(hash) ?? [];
  return { page, params: Object.fromEntries(new URLSearchParams(query)) };
}

/**
 * For filters, whose every keystroke should not become a step of the Back button.
 * A filter reports late, and the address moves before the page does, so it must not undo a link just followed.
 */
export function refine(page: string, branch: string | undefined, change: Params): void {
  const now = routeOf(location.hash);
  if (now.page === page && now.params.branch === branch)
    location.replace(href(page, { ...now.params, ...change }));
}

export function seqOf(text: string | undefined): number | undefined {
  return text !== undefined && /^\d{1,15}$/.test(text) ? Number(text) : undefined;
}

function subscribe(changed: () => void): () => void {
  addEventListener('hashchange', changed);
  return () => removeEventListener('hashchange', changed);
}

export function useRoute(): Route {
  const hash = useSyncExternalStore(subscribe, () => location.hash);
  return useMemo(() => routeOf(hash), [hash]);
}
