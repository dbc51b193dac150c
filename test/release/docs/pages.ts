import { readdirSync, readFileSync } from 'node:fs';

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync('docs')
    .filter((file) => file.endsWith('.md'))
    .map((file) => `docs/${file}`),
];

export const textOf = (page: string) => readFileSync(page, 'utf8');

export interface Block {
  page: string;
  /** As in `docs/cli.md:5`. */
  place: string;
  language: string;
  code: string;
  /** The reader saves it under this name, if the line before ends like "Save this as `policy.json`:". */
  file?: string;
}

function blocksOf(page: string): Block[] {
  const text = textOf(page);
  return [...text.matchAll(/^( *)```(.*)\n([^]*?)^\1```$/gm)].map((found) => {
    const [, indent = '', language = '', code = ''] = found;
    const before = text.slice(0, found.index);
    return {
      page,
      place: `${page}:${before.split('\n').length}`,
      language,
      code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
      file: language === 'sh' ? undefined : /`([\w-]+\.jsonl?)`:\n\n$/.exec(before)?.[1],
    };
  });
}

export const BLOCKS = PAGES.flatMap(blocksOf);

export const isProgram = ({ language }: Block) => language === 'ts' || language === 'js';

/** The one block of a page that holds some text. */
export function blockWith(page: string, text: string) {
  const [block, ...others] = BLOCKS.filter((each) => each.page === page && each.code.includes(text));
  if (block && others.length === 0) return block;
  throw new Error(
    `Exactly one block of ${page} must hold ${JSON.stringify(text)}. Update the tests of the docs.`,
  );
}
