import { fileURLToPath } from 'node:url';
import { defaultClientConditions, defineConfig } from 'vite';

const at = (path: string) => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  root: at('src'),
  // Relative addresses let a proxy serve the kernel under any path.
  base: './',
  logLevel: 'warn',
  resolve: {
    conditions: ['ck-source', ...defaultClientConditions],
    // `ck-source` alone would pick the native back ends.
    alias: {
      '#sha256': at('../../libs/protocol/src/crypto/sha256-portable.ts'),
      '#ed25519': at('../../libs/protocol/src/crypto/ed25519-portable.ts'),
    },
  },
  build: {
    outDir: at('../../dist/apps/console'),
    emptyOutDir: true,
    target: ['chrome123', 'firefox128', 'safari18'],
    // The content security policy allows nothing inline, `data:` addresses included.
    assetsInlineLimit: 0,
    modulePreload: { polyfill: false },
    license: { fileName: 'licenses.md' },
    chunkSizeWarningLimit: 1000,
  },
});
