import type { ReactNode } from 'react';
import icon from '../icon.svg';
import { Notice } from '../parts/states.js';
import { signInWithFile } from './credential.js';

export function Door({ children }: { children: ReactNode }): ReactNode {
  return (
    <main className="door">
      <h1>
        <img src={icon} alt="" width="28" height="28" /> Continuity Kernel
      </h1>
      {children}
    </main>
  );
}

export function SignIn({ problem }: { problem?: string }): ReactNode {
  return (
    <Door>
      {problem && <Notice tone="warn">{problem}</Notice>}
      <section className="card padded">
        <h2>Sign in with a link</h2>
        <p>Run this where the server's data folder is, and open the link that it prints.</p>
        <pre className="json">
          ck console --url {(location.origin + location.pathname).replace(/\/$/, '')}
        </pre>
      </section>
      <section className="card padded">
        <h2>Sign in with your own key</h2>
        <p>The file is read by this page and sent nowhere. You see and do what its grants allow.</p>
        <label className="field">
          Key file
          <input
            type="file"
            accept=".jwk,.json"
            onChange={({ target }) => {
              const file = target.files?.[0];
              if (file) void signInWithFile(file).finally(() => (target.value = ''));
            }}
          />
        </label>
      </section>
    </Door>
  );
}
