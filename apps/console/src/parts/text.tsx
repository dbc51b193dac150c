import { useState, type ReactNode } from 'react';
import type { Did, Disposition, Source } from '#protocol';
import { useKernel } from '../data/context.js';
import { count, jsonLines, relative, visible } from '../format.js';
import { href } from '../route.js';

const FIRST_LINES = 40;
const FIRST_CHARACTERS = 4000;

export type Tone = 'good' | 'bad' | 'warn' | 'info' | 'plain';

export const TONES: Record<Disposition, Tone> = {
  Commit: 'good',
  Reject: 'bad',
  Quarantine: 'warn',
  Defer: 'info',
};

/** Anything that an agent may have written goes through this, or through `jsonLines`. */
export function Text({ children, mono }: { children: string; mono?: boolean }): ReactNode {
  return <bdi className={mono ? 'mono' : undefined}>{visible(children)}</bdi>;
}

/** The project's own advice, whose commands are in backticks. */
export function Advice({ children }: { children: string }): ReactNode {
  return children.split('`').map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part));
}

export function Badge({ tone = 'plain', children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return <span className={`badge ${tone}`}>{children}</span>;
}

export function Principal({ did }: { did: Did }): ReactNode {
  const { credential, trust } = useKernel();
  const listed = trust.keys.find(({ key }) => key === did);
  const role = listed?.role === 'admin' && listed.notAfter !== undefined ? 'temporary admin' : listed?.role;
  const name = credential.nameOf(did) ?? listed?.provider ?? role;
  return (
    <span className="principal" title={did}>
      {name === undefined ? <span className="mono">…{did.slice(-10)}</span> : <Text>{name}</Text>}
    </span>
  );
}

export function Digest({ of }: { of: string }): ReactNode {
  return (
    <span className="mono dim" title={of}>
      {of.slice(0, 10)}
    </span>
  );
}

export function Time({ at }: { at: number }): ReactNode {
  const { now } = useKernel();
  const iso = new Date(at).toISOString();
  return (
    <time dateTime={iso} title={iso}>
      {relative(at, now)}
    </time>
  );
}

export function BranchLink({ name }: { name: string }): ReactNode {
  return (
    <a href={href('history', { branch: name })}>
      <Text>{name}</Text>
    </a>
  );
}

export function SourceLink({ source: { branch, head } }: { source: Source }): ReactNode {
  return (
    <a href={href('history', { branch, at: head.seq })}>
      <Text>{branch}</Text>@{head.seq}
    </a>
  );
}

/** A record may be half a megabyte, so only its start is shown until more is asked for. */
export function JsonView({ value }: { value: unknown }): ReactNode {
  const [whole, setWhole] = useState(false);
  const lines = jsonLines(value);
  const text = lines.join('\n');
  const shown = whole ? text : lines.slice(0, FIRST_LINES).join('\n').slice(0, FIRST_CHARACTERS);
  return (
    <pre className="json">
      {shown}
      {shown.length < text.length && (
        <button className="more" onClick={() => setWhole(true)}>
          Show all {count(text.length, 'character')}
        </button>
      )}
    </pre>
  );
}

/** A value on one line, for a table. */
export function Brief({ value }: { value: unknown }): ReactNode {
  return <Text mono>{JSON.stringify(value).slice(0, 200)}</Text>;
}
