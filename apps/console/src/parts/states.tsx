import { Component, type ReactNode } from 'react';
import { hasCode } from '#protocol';
import { useKernel } from '../data/context.js';
import type { Query } from '../data/query.js';
import { visible } from '../format.js';
import { Advice, type Tone } from './text.js';

export function Notice({ tone, children }: { tone: Tone; children: ReactNode }): ReactNode {
  return (
    <div className={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </div>
  );
}

export function Failure({ error }: { error: Error | undefined }): ReactNode {
  if (!error) return null;
  // The page signs its own tokens, so a refused one can only mean that the clocks differ.
  const message = hasCode(error, 'Unauthenticated')
    ? "The server refused this page's token. Check this computer's clock against the server's."
    : error.message;
  return (
    <Notice tone="bad">
      <Advice>{visible(message)}</Advice>
    </Notice>
  );
}

export function Outage(): ReactNode {
  return (
    <Notice tone="bad">
      <strong>The server does not answer.</strong> What you see may be out of date. Check that{' '}
      <code>ck serve</code> is running; this page reconnects by itself.
    </Notice>
  );
}

export function Loading(): ReactNode {
  return (
    <p className="loading" aria-busy="true">
      Loading…
    </p>
  );
}

export function Empty({ title, children }: { title: string; children?: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <h3>{title}</h3>
      {children && <div>{children}</div>}
    </div>
  );
}

/** An outage leaves the last answer on screen. A refusal takes it away, as the right to read it may be gone. */
export function Loaded<T>({
  query,
  children,
}: {
  query: Query<T>;
  children: (data: T) => ReactNode;
}): ReactNode {
  const { outage } = useKernel();
  const { data, error } = query;
  if (error && !hasCode(error, 'Unavailable', 'Overloaded', 'RateLimited')) return <Failure error={error} />;
  return (
    <>
      {outage === undefined && <Failure error={error} />}
      {data === undefined ? <Loading /> : children(data)}
    </>
  );
}

interface GuardState {
  place?: string;
  error?: Error;
}

/** A page that cannot be drawn must not take the navigation with it. */
export class Guard extends Component<{ place: string; children: ReactNode }, GuardState> {
  override state: GuardState = {};

  static getDerivedStateFromProps({ place }: { place: string }, state: GuardState): GuardState {
    return place === state.place ? state : { place, error: undefined };
  }

  static getDerivedStateFromError(error: Error): GuardState {
    return { error };
  }

  override render(): ReactNode {
    return this.state.error ? <Failure error={this.state.error} /> : this.props.children;
  }
}
