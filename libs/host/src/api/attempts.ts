import { authorOf, noAccess, outcomeOf, type Content } from '#kernel';
import { KernelError, parseCanonical, parseId, type Attempt, type RouteQuery } from '#protocol';
import { findProposal, ownerOfScope, type FoundProposal } from '#runtime';
import { getRecord } from '#state';
import { transitionOf } from '../audit/transitions.js';
import { isAdmin, lookAt, mayRead, stateAt, type View } from './access.js';
import type { Call } from './handler.js';
import { pageOfDifferences, type TextDifference } from './paging.js';

type Found = FoundProposal & View & { readonly isOwner: boolean };

export function mayReadAll({ access }: View, reach: readonly string[]): boolean {
  return reach.every((prefix) => mayRead(access, prefix));
}

/** An attempt is shown to its owner, to readers of the whole branch, and while it waits, to readers of all it touches. */
export async function findAttempt(
  call: Call,
  { branch: name, id }: { branch: string; id: string },
): Promise<Found> {
  const { host } = call;
  const view = await lookAt(call, name);
  const { branch, access } = view;
  const isOwner = (await ownerOfScope(host.log, branch, parseId(id).scope)) === call.caller;
  if (!isOwner && (!access.visible || branch.revision === 0)) throw noAccess(branch, isAdmin(call));
  const hint = async (): Promise<number | undefined> => {
    try {
      return await (await host.currentReadModels()).revisionOf(name, id);
    } catch {
      return undefined;
    }
  };
  const allowed = isOwner || mayReadAll(view, branch.quarantine.get(id)?.reach ?? ['']);
  const found = allowed ? await findProposal(host.log, branch, id, hint) : undefined;
  if (found) return { ...found, ...view, isOwner };
  throw new KernelError(
    'NotFound',
    `No outcome of ${id} is recorded that this key may see. If the proposal never arrived, sending it again is safe.`,
  );
}

async function differencesOf(
  call: Call,
  { event, branch, access }: Found,
  content: Content,
): Promise<TextDifference[]> {
  const readable = [...content.changes.entries()].filter(([, { path }]) => mayRead(access, path));
  const seq = event.head?.seq ?? 0;
  const base = seq > 0 && readable.length > 0 ? (await stateAt(call, branch, seq - 1)).state : undefined;
  return readable.map(([index, { path, value }]) => ({
    path,
    before: base ? getRecord(base, path) : content.held?.before[index],
    after: value,
  }));
}

export async function describeAttempt(call: Call, query: RouteQuery<'attempt'>): Promise<Attempt> {
  const found = await findAttempt(call, query);
  const { event, revision, branch } = found;
  const { content } = event;
  const readable = content ? await differencesOf(call, found, content) : [];
  return {
    outcome: outcomeOf(event),
    revision,
    author: authorOf(event.receipt),
    waiting: branch.quarantine.has(query.id),
    note: event.note,
    link: event.link,
    witnesses: [...(event.witnesses ?? [])],
    transition: await transitionOf(call.host, event),
    changed: readable.length,
    changes: pageOfDifferences(readable.slice(query.offset), query.limit).items,
    schemas: [...(content?.schemas ?? [])],
    authority: [...(content?.authority ?? [])],
    effects: (content?.effects ?? []).map((effect) => ({
      ...effect,
      payload: parseCanonical(effect.payload),
    })),
  };
}
