import { z } from 'zod';
import type { JsonLine } from '#canon';
import { entityRecord, observationRecord, relationRecord, type GraphRecord } from '#mcp';
import { parseOrThrow, type Json } from '#protocol';
import { within } from '../files.js';

// The file of @modelcontextprotocol/server-memory: one entity or relation on each line.

const text = z.string();
const typedSchema = z.object({ type: text });
const entitySchema = z.object({ name: text, entityType: text, observations: z.array(text) });
const relationSchema = z.object({ from: text, to: text, relationType: text });

export interface MemoryFile {
  readonly records: (GraphRecord & { readonly line: number })[];
  /** The lines of another type, which that server passes over too. */
  readonly skipped: number[];
}

const typeOf = (value: Json): string | undefined => typedSchema.safeParse(value).data?.type;

export function isMemoryFile(lines: readonly JsonLine[]): boolean {
  const startsTyped = typeOf(lines[0]?.value ?? null) !== undefined;
  return startsTyped && lines.some(({ value }) => ['entity', 'relation'].includes(typeOf(value) ?? ''));
}

/** `place` counts the lines that are not blank. With a time of 0, a second import changes nothing. */
function recordsOf(value: Json, place: number): GraphRecord[] | undefined {
  const { type } = parseOrThrow(typedSchema, value, 'This line of a memory file');
  if (type === 'relation')
    return [relationRecord(parseOrThrow(relationSchema, value, 'This relation'), [0, place, 0])];
  if (type !== 'entity') return undefined;
  const entity = parseOrThrow(entitySchema, value, 'This entity');
  return [
    entityRecord(entity, [0, place, 0]),
    ...entity.observations.map((each, at) =>
      observationRecord({ entityName: entity.name, text: each }, [0, place, at]),
    ),
  ];
}

/** What is repeated is kept once, so entities of one name are merged and have the first one's type. */
export function readMemoryFile(lines: readonly JsonLine[]): MemoryFile {
  const records = new Map<string, MemoryFile['records'][number]>();
  const skipped: number[] = [];
  for (const [place, { line, value }] of lines.entries()) {
    const found = within(`line ${line}`, () => recordsOf(value, place));
    if (!found) skipped.push(line);
    for (const record of found ?? [])
      if (!records.has(record.path)) records.set(record.path, { ...record, line });
  }
  return { records: [...records.values()], skipped };
}
