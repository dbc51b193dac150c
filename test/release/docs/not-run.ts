import { blockWith, type Block } from './pages.js';

const SUITES = 'it runs suites that CI runs anyway';

/** The commands that no test types, each with the reason. */
export const NOT_RUN = new Map<Block, string>([
  [blockWith('README.md', 'npm start'), 'it installs, and runs these tests'],
  [blockWith('docs/cluster.md', 'docker compose'), 'it needs Docker'],
  [blockWith('docs/cluster.md', 'kubectl apply'), 'it needs Kubernetes'],
  [blockWith('docs/console.md', 'npm test'), SUITES],
  [blockWith('docs/canonicalization.md', 'vitest run'), SUITES],
  [blockWith('docs/log-stores.md', 'vitest run'), `${SUITES}, and one that needs a real EventStoreDB`],
  [blockWith('docs/checking.md', 'npm run model'), 'it takes minutes'],
  [blockWith('docs/simulation.md', 'npm run simulate'), 'it takes minutes'],
  [blockWith('docs/performance.md', 'npm run bench'), 'it takes minutes'],
]);
