import { useEffect, useState, useSyncExternalStore, type ReactNode } from 'react';
import { hasRole } from '#protocol';
import { Connection } from './data/connection.js';
import { KernelContext } from './data/context.js';
import { credentialStore, type Credential } from './login/credential.js';
import { Door, SignIn } from './login/sign-in.js';
import { Loading, Outage } from './parts/states.js';
import { Shell } from './shell.js';

function Connected({ credential }: { credential: Credential }): ReactNode {
  const [connection] = useState(() => new Connection(credential));
  useEffect(() => {
    const stop = new AbortController();
    void connection.run(stop.signal);
    return () => stop.abort();
  }, [connection]);
  const link = useSyncExternalStore(connection.subscribe, connection.get);
  const { client, trust, outage, now } = link;
  if (!client || !trust) return <Door>{outage === undefined ? <Loading /> : <Outage />}</Door>;
  const isAdmin = hasRole(trust, client.key, 'admin', now);
  return (
    <KernelContext value={{ ...link, client, trust, credential, isAdmin, refresh: connection.refresh }}>
      <Shell />
    </KernelContext>
  );
}

export function App(): ReactNode {
  const { credential, problem } = useSyncExternalStore(credentialStore.subscribe, credentialStore.get);
  return credential ? (
    <Connected key={credential.signer.key} credential={credential} />
  ) : (
    <SignIn problem={problem} />
  );
}
