import { authorOf, isProposalEvent, type Effect, type KernelEvent, type ProposalEvent } from '#kernel';
import {
  parseCanonical,
  utf8Length,
  type CloudEvent,
  type CommitCloudEvent,
  type Did,
  type EffectCloudEvent,
  type OutcomeCloudEvent,
  type Prefix,
} from '#protocol';
import { isCommit, type CommitEvent } from '../models/projection.js';
import { isUnderAny } from '../store/encoding.js';

/** With the rest of its event, this much content fits one default Kafka message. */
const CONTENT_BYTES = 900_000;
/** What JSON adds around one change. */
const CHANGE_BYTES = 20;

/** Someone who may read only part of a branch. */
export interface Reader {
  readonly prefixes: readonly Prefix[];
  readonly principal?: Did;
}

export interface MappingOptions {
  /** A commit or effect with more content than this goes by reference. */
  readonly contentBytes?: number;
  readonly reader?: Reader;
}

type Attributes = Omit<CloudEvent, 'id' | 'type' | 'data'>;

function attributesOf({ receipt, traceparent }: ProposalEvent): Attributes {
  return {
    specversion: '1.0',
    source: `/continuity-kernel/${receipt.deployment}`,
    subject: receipt.branch.split('/').map(encodeURIComponent).join('/'),
    time: new Date(receipt.issuedAt).toISOString(),
    datacontenttype: 'application/json',
    traceparent,
  };
}

function referenceTo({ receipt }: ProposalEvent): string {
  return `/v1/attempt?branch=${encodeURIComponent(receipt.branch)}&id=${receipt.id}`;
}

/** Another key's attempt is closed to a reader of part of a branch, so it is sent to what it may read. */
function referenceToChanges({ receipt, head: { seq } }: CommitEvent): string {
  const branch = encodeURIComponent(receipt.branch);
  return seq === 0
    ? `/v1/records?branch=${branch}&at=0`
    : `/v1/diff?branch=${branch}&from=${seq - 1}&to=${seq}`;
}

function commitEventOf(
  event: CommitEvent,
  revision: number,
  { prefixes, principal }: Reader,
  contentBytes: number,
): CommitCloudEvent | undefined {
  const { receipt, head, note, content } = event;
  const whole = prefixes.includes('');
  const changes = whole ? content.changes : content.changes.filter(({ path }) => isUnderAny(path, prefixes));
  if (!whole && changes.length === 0) return undefined;
  const rules = whole ? { schemas: [...content.schemas], authority: [...content.authority] } : {};
  const bytes = changes.reduce(
    (sum, { path, value = '' }) => sum + CHANGE_BYTES + utf8Length(JSON.stringify(path)) + utf8Length(value),
    utf8Length(JSON.stringify(rules)),
  );
  const { parent, kind } = receipt.prospective.core;
  const summary = {
    branch: receipt.branch,
    proposal: receipt.id,
    revision,
    head,
    parent: parent.type === 'AcceptedParent' ? parent.digest : null,
    kind,
    author: authorOf(receipt),
    // A note may speak of any record that its commit touched.
    note: whole || principal === authorOf(receipt) ? note : undefined,
    changed: changes.length,
  };
  const attributes = { ...attributesOf(event), id: `${receipt.id}.commit`, type: 'ck.commit.v1' } as const;
  if (bytes > contentBytes)
    return { ...attributes, dataref: whole ? referenceTo(event) : referenceToChanges(event), data: summary };
  const parsed = changes.map(({ path, value }) =>
    value === undefined ? { path } : { path, value: parseCanonical(value) },
  );
  return { ...attributes, data: { ...summary, changes: parsed, ...rules } };
}

/** It leaves out `detail` and the note, which may quote what was refused. A receipt holds no content. */
function outcomeEventOf(event: ProposalEvent, revision: number): OutcomeCloudEvent {
  const { receipt, head } = event;
  const { branch, id, principal, disposition, stage, reason } = receipt;
  return {
    ...attributesOf(event),
    id: `${id}.outcome`,
    type: 'ck.outcome.v1',
    data: { branch, proposal: id, revision, principal, disposition, stage, reason, head, receipt },
  };
}

export function effectEventOf(
  event: CommitEvent,
  revision: number,
  { id, connector, payload }: Effect,
  contentBytes: number,
): EffectCloudEvent {
  const { receipt, head } = event;
  const attributes = { ...attributesOf(event), id, type: 'ck.effect.v1' } as const;
  const data = {
    branch: receipt.branch,
    proposal: receipt.id,
    revision,
    head,
    author: authorOf(receipt),
    connector,
  };
  if (utf8Length(payload) > contentBytes) return { ...attributes, dataref: referenceTo(event), data };
  return { ...attributes, data: { ...data, payload: parseCanonical(payload) } };
}

/** The commit, the outcome and then the effects. What is absent or hidden keeps its place, so cursors stay valid. */
export function slotsOf(
  event: KernelEvent,
  revision: number,
  options: MappingOptions = {},
): (CloudEvent | undefined)[] {
  if (!isProposalEvent(event)) return [];
  const { contentBytes = CONTENT_BYTES, reader = { prefixes: [''] } } = options;
  const whole = reader.prefixes.includes('');
  const outcome =
    whole || reader.principal === event.receipt.principal ? outcomeEventOf(event, revision) : undefined;
  if (!isCommit(event)) return [undefined, outcome];
  const effects = whole ? event.content.effects : [];
  return [
    commitEventOf(event, revision, reader, contentBytes),
    outcome,
    ...effects.map((effect) => effectEventOf(event, revision, effect, contentBytes)),
  ];
}

/** What the world is told of the event at `revision` of a branch's stream. */
export function cloudEventsOf(event: KernelEvent, revision: number, options?: MappingOptions): CloudEvent[] {
  return slotsOf(event, revision, options).filter((slot) => slot !== undefined);
}
