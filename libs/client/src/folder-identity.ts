import type { DataFolder } from '#keys';
import type { Trust } from '#protocol';
import type { Identity } from './transport.js';

export function folderIdentity(folder: DataFolder, name: string, trust?: Trust): Identity {
  const identity = { signer: folder.signer(name), principal: (other: string) => folder.principal(other) };
  if (trust) return { ...identity, trust };
  return {
    ...identity,
    trust: folder.trust(),
    reloadTrust: () => folder.trust(),
    pin: (next) => folder.saveTrust(next),
  };
}
