import type { SerializerProtocol } from '@langchain/langgraph-checkpoint';
import { KernelError } from '#sdk';
import { blobTree, type Blob } from './blob-tree.js';

/** LangGraph's default serializer answers with this text, and no error, when it cannot write a value. */
const PLACEHOLDER = Buffer.from('"[unable to serialize');

/** A serializer's output. The bytes are opaque, so whatever it can write is kept exactly. */
export class Serialized {
  private tree: Blob | undefined;

  constructor(
    readonly type: string,
    readonly bytes: Buffer,
  ) {}

  get blob(): Blob {
    return (this.tree ??= blobTree(this.bytes));
  }
}

export async function serialize(
  serde: SerializerProtocol,
  value: unknown,
  what: string,
): Promise<Serialized> {
  const [type, output] = await serde.dumpsTyped(value);
  const bytes = Buffer.from(output);
  const gaveUp = type === 'json' && bytes.subarray(0, PLACEHOLDER.length).equals(PLACEHOLDER);
  if (!gaveUp || typeof value === 'string') return new Serialized(type, bytes);
  throw new KernelError(
    'InvalidInput',
    `Not saved: the serializer cannot write ${what}. If it holds a BigInt, send that as a string.`,
  );
}
