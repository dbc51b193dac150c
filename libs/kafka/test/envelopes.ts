import { formatId, parseEnvelope, parseId, signEnvelope, signerFromSeed } from '#protocol';

const signer = signerFromSeed(new Uint8Array(32).fill(7));
const scope = `1-${'a'.repeat(40)}`;

/** A signed envelope whose id carries `number`. Nothing in this library reads its payload. */
export function envelope(branch: string, number: number, payload = '{}') {
  const pid = formatId('proposals', scope, number);
  return signEnvelope({ typ: 'ck-proposal', deployment: 'test', branch, scope, pid }, payload, signer);
}

export function identify(text: string) {
  const { branch, pid } = parseEnvelope('ck-proposal', text).header;
  return { branch, number: parseId(pid).number };
}

export const messagesOf = (branch: string, numbers: number[], payload?: string) =>
  numbers.map((number) => ({ key: branch, value: envelope(branch, number, payload) }));
