import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';

// Loading some 400 modules one by one was most of the command's start-up, so the compiled code is joined into
// a few files. What is loaded lazily stays in chunks of its own, and other packages stay where they are.
export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  logLevel: 'warn',
  publicDir: false,
  ssr: {
    noExternal: ['zod', '@marcbachmann/cel-js', '@noble/hashes', 'immutable', 'sorted-btree', 'commander'],
  },
  build: {
    ssr: 'dist/apps/cli/src/main.js',
    outDir: 'dist/bin',
    target: 'node20',
    license: { fileName: 'LICENSES.md' },
    rolldownOptions: { output: { entryFileNames: 'ck.js', chunkFileNames: '[name]-[hash].js' } },
  },
});
