import { finalPrefix, noAccess, RETENTION, type Allocation, type Branch } from '#kernel';
import {
  firstSegment,
  hasCode,
  PAGE_LIMIT,
  type AllocationInfo,
  type BRANCH_ROUTES,
  type BranchSummary,
  type RouteQuery,
} from '#protocol';
import { listComponents } from '#state';
import { isAdmin, lookAt, mayRead, requireAdmin, requireRead, stateAt, viewOf, type View } from './access.js';
import type { Call, Handlers } from './handler.js';
import { pageOf } from './paging.js';

/** A stopped branch must not take a list down with it. */
async function unlessStopped(call: Call, branch: string): Promise<View | undefined> {
  try {
    return await lookAt(call, branch);
  } catch (error) {
    if (hasCode(error, 'DamagedStore', 'UnsupportedFormat')) return undefined;
    throw error;
  }
}

/** One more than `limit`, if there are that many. */
async function visibleBranches(call: Call, query: RouteQuery<'branches'>): Promise<BranchSummary[]> {
  const models = await call.host.currentReadModels();
  if (isAdmin(call)) return models.branches({ ...query, limit: query.limit + 1 });
  const found: BranchSummary[] = [];
  for (let { after } = query; ;) {
    // Anyone can make a key and ask, so branches that never heard of it are not folded.
    const page = await models.branches({ ...query, naming: call.caller, after, limit: PAGE_LIMIT });
    for (const summary of page) {
      const view = await unlessStopped(call, summary.branch);
      if (view?.access.visible && found.push(summary) > query.limit) return found;
    }
    if (page.length < PAGE_LIMIT) return found;
    after = page.at(-1)?.branch;
  }
}

function describeAllocation({ accepted }: Branch, allocation: Allocation, now: number): AllocationInfo {
  const { scope, owner, writer, epoch, revoked, lastUsed, watermarks, proposals, effects } = allocation;
  const dead = revoked || now - lastUsed > RETENTION.idleMs;
  const live = !dead && epoch === accepted?.row.epoch && writer === (accepted.row.writer ?? writer);
  const held = { proposals: proposals.size, effects: effects.size };
  return {
    scope,
    owner,
    writer,
    epoch,
    live,
    dead,
    lastUsed,
    watermarks,
    final: finalPrefix(allocation),
    held,
  };
}

export const branchHandlers: Handlers<typeof BRANCH_ROUTES> = {
  async branch(call, query) {
    const { branch, accepted } = await viewOf(call, query.branch);
    const { handoff, issuerVersion, revocationVersion } = branch;
    return {
      ...accepted.row,
      handoff: handoff ? { ...handoff.value, digest: handoff.digest } : null,
      time: accepted.core.time,
      versions: { issuer: issuerVersion, revocation: revocationVersion },
    };
  },

  async branches(call, query) {
    const { items, next } = pageOf(await visibleBranches(call, query), query.limit, ({ branch }) => branch);
    return { branches: items, next };
  },

  async rules(call, query) {
    const { branch, accepted, access } = await viewOf(call, query.branch);
    // Grants and rules name paths, which a reader of one prefix must not learn.
    requireRead(access, '');
    return {
      ...structuredClone(accepted.authority),
      delegates: [...branch.delegates].sort(),
      revoked: [...branch.revoked].map(([principal, kind]) => ({
        principal,
        permanent: kind === 'permanent',
      })),
    };
  },

  async schemas(call, query) {
    const { branch, access } = await viewOf(call, query.branch);
    return listComponents((await stateAt(call, branch, query.at)).state)
      .filter(
        ({ name, schema }) =>
          mayRead(access, name) ||
          (schema !== true && access.read.some((prefix) => firstSegment(prefix) === name)),
      )
      .map(({ name, schema, digest }) => ({ component: name, schema: structuredClone(schema), digest }));
  },

  async dependencies(call, query) {
    const { branch } = await viewOf(call, query.branch);
    return [...branch.dependencies.keys()]
      .sort()
      .map((name) => ({ name, version: branch.dependencies.get(name, 0) }));
  },

  async allocations(call, query) {
    // An owner may always ask after its own, also before genesis and after a revocation.
    const { branch } = await lookAt(call, query.branch);
    const all = isAdmin(call);
    if (all && branch.revision === 0) throw noAccess(branch, true);
    const shown = [...branch.allocations.values()].filter(({ owner }) => all || owner === call.caller);
    return shown
      .sort((a, b) => a.lastUsed - b.lastUsed)
      .map((each) => describeAllocation(branch, each, call.host.runtime.now()));
  },

  async subject(call, query) {
    requireAdmin(call);
    const { runtime } = call.host;
    const { name, version, creators, genesis, revoked, branches } = await runtime.subject(query.subject);
    const reached = [];
    for (const branch of [...branches].sort()) {
      const fold = (await unlessStopped(call, branch))?.branch;
      const pending = [...revoked].filter((key) => fold?.revoked.get(key) !== 'permanent');
      reached.push({ branch, revocation: fold?.revocationVersion ?? 0, pending, stopped: !fold });
    }
    const rules = structuredClone({ creators: [...creators], genesis });
    return { subject: name, version, ...rules, revoked: [...revoked].sort(), branches: reached };
  },

  async subjects(call, { after, limit }) {
    requireAdmin(call);
    const found = await (await call.host.currentReadModels()).subjects({ after, limit: limit + 1 });
    const { items, next } = pageOf(found, limit, (subject) => subject);
    return { subjects: items.map((subject) => ({ subject })), next };
  },
};
