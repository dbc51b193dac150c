import { defineConfig } from 'vitest/config';

const CLUSTER_SUITES = '**/*.cluster.test.ts';
/** Minutes each, which would take CI past its time. `npm run test:long` runs them. */
const LONG_SUITES = '**/*.long.test.ts';

export default defineConfig(({ mode }) => ({
  // Tests import the TypeScript source; only the processes that they spawn use `dist`.
  ssr: { resolve: { conditions: ['ck-source', 'node'] } },
  test: {
    env: mode === 'require-services' ? { CK_TEST_REQUIRE_SERVICES: '1' } : {},
    // The default leaves a core idle, and most suites wait on processes that they start.
    maxWorkers: '100%',
    // Importing the kernel anew for each file would take longer than most files' tests.
    isolate: false,
    setupFiles: ['test/support/setup.ts'],
    // Timeouts only end a hang. No test measures speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      {
        extends: true,
        test: {
          name: 'local',
          include: ['{apps,libs,test,tools}/**/*.test.ts'],
          exclude: [CLUSTER_SUITES, LONG_SUITES],
        },
      },
      { extends: true, test: { name: 'cluster', include: [`{apps,libs,test,tools}/${CLUSTER_SUITES}`] } },
      { extends: true, test: { name: 'long', include: [`{apps,libs,test,tools}/${LONG_SUITES}`] } },
    ],
  },
}));
