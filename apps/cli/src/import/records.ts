import { z } from 'zod';
import { decodeJsonLines, decodeText, type JsonLine } from '#canon';
import {
  canonicalJson,
  firstSegment,
  jsonSchema,
  KernelError,
  LIMITS,
  parseOrThrow,
  PROTECTED_COMPONENTS,
  toName,
  utf8Length,
  type Json,
} from '#protocol';
import { pathInputSchema } from '../change-file.js';
import { within } from '../files.js';
import { isMemoryFile, readMemoryFile } from './memory-file.js';

/** What is left of a proposal for its operations, after the longest note, branch name and evidence list. */
const BATCH_BYTES = LIMITS.proposalBytes - 16 * 1024;

export interface ImportRecord {
  readonly line: number;
  readonly path: string;
  readonly value: Json;
  /** As an operation in a proposal. */
  readonly bytes: number;
}

const lineSchema = z.strictObject({ path: pathInputSchema, value: jsonSchema });

function depthOf(value: Json): number {
  if (typeof value !== 'object' || value === null) return 0;
  return 1 + Object.values(value).reduce((most: number, inner) => Math.max(most, depthOf(inner)), 0);
}

function problemOf({ path, value, bytes }: ImportRecord): string | undefined {
  const component = firstSegment(path);
  if (PROTECTED_COMPONENTS.includes(component)) {
    return `The component "${component}" is reserved. Use another, such as memory.`;
  }
  if (bytes > BATCH_BYTES) return `The record is over ${BATCH_BYTES} bytes. Split it into smaller ones.`;
  if (depthOf(value) <= LIMITS.valueDepth) return undefined;
  return `The value is nested more than ${LIMITS.valueDepth} levels deep. Flatten it.`;
}

/** Refuses now what the kernel would refuse on any branch, so that it does not stop an import midway. */
function checkedRecord(line: number, name: string | readonly string[], value: Json): ImportRecord {
  const path = toName('path', name);
  const record = { line, path, value, bytes: utf8Length(canonicalJson({ op: 'put', path, value })) + 1 };
  const problem = problemOf(record);
  if (problem === undefined) return record;
  throw new KernelError('InvalidInput', problem);
}

function recordOf({ line, value: given }: JsonLine): ImportRecord {
  return within(`line ${line}`, () => {
    const { path, value } = parseOrThrow(lineSchema, given, 'This {"path", "value"} line');
    return checkedRecord(line, path, value);
  });
}

/** Every record of a file, or an error that names the first bad line. */
export function readRecords(bytes: Uint8Array, warn: (text: string) => void): ImportRecord[] {
  if (/^\s*\[/.test(decodeText(bytes))) {
    throw new KernelError(
      'InvalidInput',
      "This is a JSON array. Give one record on each line, as `jq -c '.[]'` prints them.",
    );
  }
  const lines = decodeJsonLines(bytes);
  if (!isMemoryFile(lines)) return lines.map(recordOf);
  const { records, skipped } = readMemoryFile(lines);
  for (const line of skipped) warn(`Line ${line} is neither an entity nor a relation, and is left out.`);
  return records.map(({ line, path, value }) =>
    within(`line ${line}`, () => checkedRecord(line, path, value)),
  );
}

/** A path that repeats starts a new batch, so that history keeps each of its values and policy sees each. */
export function batchesOf(records: readonly ImportRecord[], most: number): ImportRecord[][] {
  const batches: ImportRecord[][] = [];
  const paths = new Set<string>();
  let room = 0;
  for (const record of records) {
    if (record.bytes > room || paths.size >= most || paths.has(record.path)) {
      batches.push([]);
      paths.clear();
      room = BATCH_BYTES;
    }
    batches.at(-1)?.push(record);
    paths.add(record.path);
    room -= record.bytes;
  }
  return batches;
}
