import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, extname, join } from 'node:path';

const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};

export interface StaticFile {
  readonly type: string;
  readonly body: Buffer;
}

/** Found from the package's root, so that it is the same place from source and from `dist`. */
function builtFolder(): string {
  const manifest = createRequire(import.meta.url).resolve('continuity-kernel/package.json');
  return join(dirname(manifest), 'dist', 'apps', 'console');
}

/** All of the built console by relative path. Requests pick from this map and never reach the file system. */
export function readConsoleFiles(): Map<string, StaticFile> {
  const root = builtFolder();
  const files = new Map<string, StaticFile>();
  const assets = existsSync(join(root, 'assets')) ? readdirSync(join(root, 'assets')) : [];
  for (const name of ['index.html', ...assets.map((asset) => `assets/${asset}`)]) {
    const type = TYPES[extname(name)];
    if (type && existsSync(join(root, name))) files.set(name, { type, body: readFileSync(join(root, name)) });
  }
  return files;
}
