import { useEffect, useEffectEvent, useState, type ReactNode } from 'react';
import { seqOf } from '../route.js';

const TYPING_MS = 250;

/** Unlike `disabled`, `off` keeps the keyboard's place when the button stops applying. */
export function Button(props: {
  onPress?: () => void;
  off?: boolean;
  kind?: string;
  children: ReactNode;
}): ReactNode {
  const { onPress, off = !onPress, kind, children } = props;
  return (
    <button type="button" className={kind} aria-disabled={off} onClick={off ? undefined : onPress}>
      {children}
    </button>
  );
}

interface PagerProps {
  of: { next?: () => void; previous?: () => void; page?: number };
  labels?: readonly [previous: string, next: string];
}

export function Pager({
  of: { next, previous, page },
  labels = ['Previous', 'Next'],
}: PagerProps): ReactNode {
  if (!next && !previous) return null;
  return (
    <nav className="pager" aria-label="Pages">
      <Button onPress={previous}>{labels[0]}</Button>
      {page !== undefined && <span className="dim">Page {page}</span>}
      <Button onPress={next}>{labels[1]}</Button>
    </nav>
  );
}

interface FieldProps {
  label: string;
  value: string | undefined;
  onChange: (value: string) => void;
  placeholder?: string;
  kind?: 'search' | 'text' | 'seq';
}

/** It reports once typing pauses, or on Enter, and follows a value that changes elsewhere. */
export function Field({ label, value = '', onChange, placeholder, kind = 'text' }: FieldProps): ReactNode {
  const [text, setText] = useState(value);
  const [seen, setSeen] = useState(value);
  const [sent, setSent] = useState<string>();
  if (seen !== value) {
    setSeen(value);
    setSent(undefined);
    // Its own report comes back a moment later, and must not undo what was typed since.
    if (value !== sent) setText(value);
  }
  function send(): void {
    setSent(text);
    onChange(text);
  }
  const invalid = kind === 'seq' && text !== '' && seqOf(text) === undefined;
  const pending = text !== value && !invalid;
  const report = useEffectEvent(send);
  useEffect(() => {
    const timer = pending ? setTimeout(() => report(), TYPING_MS) : undefined;
    return () => clearTimeout(timer);
  }, [text, pending]);
  return (
    <label className={`field ${kind}`}>
      {label}
      <input
        type={kind === 'search' ? 'search' : 'text'}
        inputMode={kind === 'seq' ? 'numeric' : undefined}
        value={text}
        placeholder={placeholder}
        spellCheck={false}
        autoComplete="off"
        aria-invalid={invalid}
        title={invalid ? "Give a head's number, such as 12." : undefined}
        onChange={({ target }) => setText(target.value)}
        onKeyDown={({ key }) => key === 'Enter' && pending && send()}
      />
    </label>
  );
}

export function Card(props: { title: string; aside?: ReactNode; children: ReactNode }): ReactNode {
  return (
    <section className="card" aria-label={props.title}>
      <header>
        <h2>{props.title}</h2>
        {props.aside}
      </header>
      {props.children}
    </section>
  );
}

/** A column whose name begins with `~` is left out on a narrow screen, and one that ends with `#` holds numbers. */
export function Table({ columns, rows }: { columns: readonly string[]; rows: readonly Row[] }): ReactNode {
  const classes = columns.map(
    (name) => `${name.startsWith('~') ? 'roomy' : ''} ${name.endsWith('#') ? 'number' : ''}`,
  );
  return (
    <div className="scroll">
      <table>
        <thead>
          <tr>
            {columns.map((name, column) => (
              <th key={name} scope="col" className={classes[column]}>
                {name.replace(/^~|#$/g, '')}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map(({ key, cells }) => (
            <tr key={key}>
              {cells.map((cell, column) => (
                <td key={column} className={classes[column]}>
                  {cell}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export interface Row {
  readonly key: string | number;
  readonly cells: readonly ReactNode[];
}

/** Facts with nothing to say are left out. */
export function Facts({ of }: { of: Readonly<Record<string, ReactNode>> }): ReactNode {
  const given = Object.entries(of).filter(
    ([, value]) => value !== undefined && value !== null && value !== false,
  );
  return (
    <dl className="facts">
      {given.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
