import { join } from 'node:path';
import { onPath, run } from './child-server.js';

export interface Certificate {
  readonly certFile: string;
  readonly keyFile: string;
}

export const missingOpenssl = () => (onPath('openssl') ? undefined : 'the openssl program');

/** A self-signed certificate for `localhost`, which also serves as its own authority. */
export async function makeCertificate(folder: string): Promise<Certificate> {
  const [certFile, keyFile] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  await run('openssl', [
    ...['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '2', '-subj', '/CN=localhost'],
    ...['-addext', 'subjectAltName=DNS:localhost', '-keyout', keyFile, '-out', certFile],
  ]);
  return { certFile, keyFile };
}
