import { defineConfig } from 'vitest/config';

const CLUSTER_SUITES = '**/*.cluster.test.ts';

export default defineConfig(({ mode }) => ({
  // Tests import the TypeScript source; only the processes that they spawn use `dist`.
  ssr: { resolve: { conditions: ['ck-source', 'node'] } },
  test: {
    env: mode === 'require-services' ? { CK_TEST_REQUIRE_SERVICES: '1' } : {},
    // The default leaves a core idle, and most suites wait on processes that they start.
    maxWorkers: '100%',
    // Timeouts only end a hang. No test measures speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      {
        extends: true,
        test: { name: 'local', include: ['{apps,libs,test,tools}/**/*.test.ts'], exclude: [CLUSTER_SUITES] },
      },
      { extends: true, test: { name: 'cluster', include: [`{apps,libs,test,tools}/${CLUSTER_SUITES}`] } },
    ],
  },
}));
