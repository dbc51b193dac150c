import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { CK, launch } from '../support/processes.js';
import { scratch } from '../support/scratch.js';

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync('docs')
    .filter((file) => file.endsWith('.md'))
    .map((file) => `docs/${file}`),
];
const textOf = (page: string) => readFileSync(page, 'utf8');
const blocks = (page: string, language: string) =>
  [...textOf(page).matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(([, code]) => code!);

/** An empty project that has the package installed, and a shell in it. */
function project() {
  const cwd = scratch();
  mkdirSync(join(cwd, 'node_modules/.bin'), { recursive: true });
  symlinkSync(resolve('.'), join(cwd, 'node_modules/continuity-kernel'));
  symlinkSync(resolve(CK), join(cwd, 'node_modules/.bin/ck'));
  const env = { PATH: `${cwd}/node_modules/.bin:${process.env.PATH}` };
  const shell = async (script: string) =>
    (await promisify(execFile)('bash', ['-euo', 'pipefail', '-c', script], { cwd, env })).stdout;
  return { cwd, shell };
}

describe('the docs', () => {
  it.each(PAGES)('%s links only to what exists', (page) => {
    const links = [
      ...textOf(page)
        .replace(/```.*?```/gs, '')
        .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g),
    ];
    const anchorsOf = (file: string) =>
      [...textOf(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title!
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    const broken = links.filter(([, path, anchor]) => {
      const file = path ? join(dirname(page), path) : page;
      return !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });

  it('are all listed in the README', () => {
    expect(PAGES.slice(1).filter((page) => !textOf('README.md').includes(`](${page})`))).toEqual([]);
  });

  it.each([
    ['README.md', '"Lisbon"'],
    ['docs/cli.md', '"Lisbon"'],
    ['docs/lifecycle.md', 'fullName'],
  ])('%s has ck commands that work as typed', async (page, shown) => {
    const script = blocks(page, 'sh')
      .map((code) => code.replaceAll('npx ck', 'ck'))
      .filter((code) => /^ck /m.test(code));
    expect(await project().shell(script.join('\n'))).toContain(shown);
  });

  it.each(['README.md', 'docs/sdk.md'])('%s has a program that works as typed', async (page) => {
    const { cwd, shell } = project();
    writeFileSync(join(cwd, 'example.mjs'), blocks(page, 'ts')[0]!);
    expect(await shell('node example.mjs')).toBe('1\n');
  });

  it('have an evaluator example that works as its header says', async () => {
    const { cwd, shell } = project();
    await shell('ck branch create ada/main; ck key new screen; ck key trust screen screen');
    const evaluator = launch(['examples/evaluator.mjs'], { CK_DATA: join(cwd, '.ck'), PORT: '0' });
    const [url] = await evaluator.line(/http:\S+/);
    const rule = {
      name: 'cards',
      when: 'has(evidence.screen) && evidence.screen.cardNumber',
      decision: 'Reject',
    };
    const codes =
      await shell(`echo '${JSON.stringify({ rules: [rule] })}' | ck policy set ada/main - >/dev/null
      export CK_EVALUATORS='{"screen": {"url": "${url}"}}'
      for value in '"hi"' '"1111 2222 3333 4444"'; do ck put ada/main memory/a "$value" --evidence screen >/dev/null 2>&1 && echo 0 || echo $?; done`);
    expect(codes).toBe('0\n3\n');
  });
});
