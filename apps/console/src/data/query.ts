import { useEffect, useEffectEvent, useRef, useState } from 'react';
import { useKernel } from './context.js';

export interface Query<T> {
  readonly data?: T;
  readonly error?: Error;
}

type Load<T> = (signal: AbortSignal) => PromiseLike<T>;

const asError = (thrown: unknown): Error => (thrown instanceof Error ? thrown : new Error(String(thrown)));

/**
 * Loads when `key` changes, and again on each pulse, with the old answer kept on screen meanwhile.
 * With `fixed`, the answer cannot change, so only a failure is tried again.
 */
export function useQuery<T>(key: readonly unknown[], load: Load<T>, { fixed = false } = {}): Query<T> {
  const { pulse } = useKernel();
  const id = JSON.stringify(key);
  const [answer, setAnswer] = useState<Query<T> & { id?: string }>({});
  const fetchNow = useEffectEvent(async (signal: AbortSignal) => load(signal));
  const reload = useRef<(pulse: number) => void>(undefined);

  useEffect(() => {
    const stop = new AbortController();
    let [busy, settled] = [false, false];
    let [asked, served]: (number | undefined)[] = [];
    // One request at a time, so that a slow answer is never overtaken or starved by later pulses.
    async function catchUp(): Promise<void> {
      busy = true;
      while (served !== asked && !settled && !stop.signal.aborted) {
        served = asked;
        const next: Query<T> = await fetchNow(stop.signal).then(
          (data) => ({ data }),
          (thrown: unknown) => ({ error: asError(thrown) }),
        );
        settled = fixed && !next.error;
        if (!stop.signal.aborted)
          setAnswer((old) => ({ id, data: old.id === id ? old.data : undefined, ...next }));
      }
      busy = false;
    }
    reload.current = (latest) => {
      asked = latest;
      if (!busy) void catchUp();
    };
    return () => stop.abort();
  }, [id, fixed]);
  useEffect(() => reload.current?.(pulse), [id, fixed, pulse]);

  return answer.id === id ? answer : {};
}

export interface Paged<T> extends Query<T[]> {
  /** Each is absent at its end of the list. */
  readonly next?: () => void;
  readonly previous?: () => void;
  readonly page: number;
}

export interface Paging<T, Cursor> {
  readonly size: number;
  readonly fixed?: boolean;
  readonly cursorOf: (last: T, page: number) => Cursor;
  readonly load: (cursor: Cursor | undefined, limit: number, signal: AbortSignal) => PromiseLike<T[]>;
}

/** One page at a time. It asks for one item more than it shows, to learn whether another page follows. */
export function usePages<T, Cursor>(key: readonly unknown[], paging: Paging<T, Cursor>): Paged<T> {
  const { size, fixed, cursorOf, load } = paging;
  const id = JSON.stringify(key);
  const [trail, setTrail] = useState({ id, cursors: [] as Cursor[] });
  const cursors = trail.id === id ? trail.cursors : [];
  const cursor = cursors.at(-1);
  const { data, error } = useQuery([id, cursor], (signal) => load(cursor, size + 1, signal), { fixed });
  const last = data && data.length > size ? data[size - 1] : undefined;
  const page = cursors.length + 1;
  return {
    data: data?.slice(0, size),
    error,
    page,
    next:
      last === undefined ? undefined : () => setTrail({ id, cursors: [...cursors, cursorOf(last, page)] }),
    previous: page === 1 ? undefined : () => setTrail({ id, cursors: cursors.slice(0, -1) }),
  };
}

export interface Action<T> extends Query<T> {
  readonly busy: boolean;
  readonly run: (work: () => Promise<T>) => void;
}

/** Something that a person asked for. A second press while it runs does nothing. */
export function useAction<T>(): Action<T> {
  const { refresh } = useKernel();
  const [state, setState] = useState<Query<T> & { busy: boolean }>({ busy: false });
  const running = useRef(false);
  const run = (work: () => Promise<T>): void => {
    if (running.current) return;
    running.current = true;
    setState({ busy: true });
    void work()
      .then(
        (data) => setState({ busy: false, data }),
        (thrown: unknown) => setState({ busy: false, error: asError(thrown) }),
      )
      .finally(() => {
        running.current = false;
        refresh();
      });
  };
  return { ...state, run };
}
