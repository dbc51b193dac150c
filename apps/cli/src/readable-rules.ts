import type { Branch } from '#client';
import { hasCode, type Authority } from '#protocol';

/** For remarks beside a change. A key may be allowed to change grants or a policy that it may not read. */
export async function readableRules(branch: Branch): Promise<Authority | undefined> {
  try {
    return await branch.rules();
  } catch (error) {
    if (hasCode(error, 'Forbidden')) return undefined;
    throw error;
  }
}
