import { createContext, use } from 'react';
import type { Client } from '#browser-client';
import type { Trust } from '#protocol';
import type { Credential } from '../login/credential.js';
import type { Link } from './connection.js';

export interface Kernel extends Link {
  readonly client: Client;
  readonly trust: Trust;
  readonly credential: Credential;
  readonly isAdmin: boolean;
  readonly refresh: () => void;
}

export const KernelContext = createContext<Kernel | undefined>(undefined);

export function useKernel(): Kernel {
  const kernel = use(KernelContext);
  if (kernel) return kernel;
  throw new Error('This part is shown only after sign-in.');
}
