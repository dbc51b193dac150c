import type { Branch } from '#browser-client';
import type { BranchInfo } from '#protocol';
import type { Route } from '../../route.js';

export interface TabProps {
  readonly branch: Branch;
  readonly info: BranchInfo;
  readonly params: Route['params'];
}
