import { authorOf, noAccess, outcomeOf, type Branch, type Content } from '#kernel';
import type { ReadModels } from '#projections';
import { isEffectId, KernelError, parseCanonical, parseId, type Attempt, type RouteQuery } from '#protocol';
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

/** An attempt is read from the log, so an outage of the read models must not hide it. */
function hint<T>(host: Call['host'], read: (models: ReadModels) => Promise<T>): Promise<T | undefined> {
  return host
    .currentReadModels()
    .then(read)
    .catch(() => undefined);
}

function findDecision(host: Call['host'], branch: Branch, id: string): Promise<FoundProposal | undefined> {
  return findProposal(host.log, branch, id, () => hint(host, (models) => models.revisionOf(branch.name, id)));
}

async function findAcceptance(
  host: Call['host'],
  branch: Branch,
  id: string,
): Promise<FoundProposal | undefined> {
  const proposal = await (await host.currentReadModels()).acceptedBy(branch.name, id);
  return proposal === undefined ? undefined : findDecision(host, branch, proposal);
}

/**
 * An attempt is shown to its owner, to readers of the whole branch, and while it waits, to readers of all it
 * touches. An effect's id finds the Commit that accepted it.
 */
export async function findAttempt(
  call: Call,
  { branch: name, id }: { branch: string; id: string },
): Promise<Found> {
  const { host } = call;
  const view = await lookAt(call, name);
  const { branch, access } = view;
  const isOwner = (await ownerOfScope(host.log, branch, parseId(id).scope)) === call.caller;
  if (!isOwner && (!access.visible || branch.revision === 0)) throw noAccess(branch, isAdmin(call));
  const allowed = isOwner || mayReadAll(view, branch.quarantine.get(id)?.reach ?? ['']);
  const found = allowed
    ? await (isEffectId(id) ? findAcceptance : findDecision)(host, branch, id)
    : undefined;
  if (found) return { ...found, ...view, isOwner };
  throw new KernelError(
    'NotFound',
    isEffectId(id)
      ? `No commit that this key may see has accepted the effect ${id}. Check the branch and the id.`
      : `No outcome of ${id} is recorded that this key may see. If the proposal never arrived, sending it again is safe.`,
  );
}

async function differencesOf(
  call: Call,
  { event, branch, access }: Found,
  content: Content,
): Promise<TextDifference[]> {
  const readable = [...content.changes.entries()].filter(([, { path }]) => mayRead(access, path));
  const replaced = content.held ?? { seq: (event.head?.seq ?? 0) - 1 };
  const kept = 'before' in replaced ? replaced.before : [];
  const folds = 'seq' in replaced && replaced.seq >= 0 && readable.length > 0;
  const base = folds ? (await stateAt(call, branch, replaced.seq)).state : undefined;
  return readable.map(([index, { path, value }]) => ({
    path,
    before: base ? getRecord(base, path) : kept[index],
    after: value,
  }));
}

export async function describeAttempt(call: Call, query: RouteQuery<'attempt'>): Promise<Attempt> {
  const found = await findAttempt(call, query);
  const { event, revision, branch } = found;
  const { content } = event;
  const readable = content ? await differencesOf(call, found, content) : [];
  const waiting = branch.quarantine.has(query.id);
  const isReviewed = event.type === 'Quarantine' && !waiting;
  return {
    outcome: outcomeOf(event),
    revision,
    author: authorOf(event.receipt),
    waiting,
    review: isReviewed
      ? await hint(call.host, (models) => models.reviewOf(branch.name, query.id))
      : undefined,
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
