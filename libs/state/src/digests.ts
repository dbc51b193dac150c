import { digestBytes, digestOf, type Digest, type JsonText, type Path } from '#protocol';

// The hot digests write their JCS text directly: members are in order, and hex needs no escaping.

const SALT_HEX_DIGITS = 32;

export interface ComponentSummary {
  name: string;
  schema: Digest;
  /** `null` for a component that has a schema and no records. */
  root: Digest | null;
}

export function mapKey(path: Path): Digest {
  return digestBytes('MapKeyV1', path);
}

export function recordSalt(nonce: string, path: Path): string {
  const text = `{"nonce":${JSON.stringify(nonce)},"path":${JSON.stringify(path)}}`;
  return digestBytes('RecordSaltV1', text).slice(0, SALT_HEX_DIGITS);
}

export function recordDigest(path: Path, salt: string, value: JsonText | undefined): Digest {
  const content = value === undefined ? '"tombstone":true' : `"value":${value}`;
  return digestBytes('RecordV1', `{"path":${JSON.stringify(path)},"salt":"${salt}",${content}}`);
}

export function leafDigest(key: Digest, record: Digest): Digest {
  return digestBytes('MapLeafV1', `{"key":"${key}","record":"${record}"}`);
}

export function forkDigest(bit: number, left: Digest, right: Digest): Digest {
  return digestBytes('MapNodeV1', `{"bit":${bit},"left":"${left}","right":"${right}"}`);
}

export function rootDigest(components: readonly ComponentSummary[]): Digest {
  return digestOf('StateRootV1', components);
}
