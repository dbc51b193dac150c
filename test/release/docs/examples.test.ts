import { execFile, spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { describeNeeding } from '../../support/needs.js';
import { onPath } from '../../support/services/child-server.js';
import { NOT_RUN } from './not-run.js';
import { BLOCKS, isProgram, type Block } from './pages.js';
import { follow, isStep, project } from './reader.js';
import { SHAPES } from './shapes.js';

/** What following each page must print, beyond ending without a fault. */
const GUIDES: Record<string, RegExp> = {
  'README.md': /"memory\/city": "Lisbon"/,
  'docs/backup.md': /Copied the log[^]*No fault[^]*No fault/,
  'docs/cli.md': /^"Lisbon"[^]*2 records would change[^]*at seq 2/m,
  'docs/console.md': /:8080\/#login=[^]*Ended 2 logins/,
  'docs/effects.md': /No waiting effect matches/,
  'docs/langgraph.md': /Granted scraper[^]*now has 1 rule/,
  'docs/lifecycle.md': /standby is the writer[^]*fullName[^]*Restored 1 record[^]*Merged[^]*Approved/,
  'docs/mcp.md': /now has 1 rule[^]*Imported 2 records/,
  'docs/policy.md': /The policy is valid[^]*"review profile changes" holds/,
  'docs/projections.md': /Rebuilt records[^]*No difference/,
  'docs/sdk.md': /Granted planner/,
  'docs/verification.md': /(Verified[^]*){3}/,
};
const WITH_CURL = 'docs/operations.md';
/** `kafka.cluster.test.ts` follows this one. */
const WITH_KAFKA = 'docs/kafka.md';

/** A diagram, a formula or output, and no commands under another label. */
const isProse = ({ language, code }: Block) =>
  ['', 'text'].includes(language) && !/^(\$|ck|npx|npm|node|curl|kcat|docker|kubectl) +[^ =]/m.test(code);

describe('the examples in the docs', () => {
  it('are each run, checked, or listed with a reason', () => {
    const followed = (block: Block) =>
      isStep(block) && [...Object.keys(GUIDES), WITH_CURL, WITH_KAFKA].includes(block.page);
    const covered = [followed, isProse, (block: Block) => SHAPES.has(block) || NOT_RUN.has(block)];
    const missed = BLOCKS.filter((block) => !covered.some((covers) => covers(block)));
    expect(
      missed.map(({ place }) => place),
      'Add these to GUIDES, SHAPES or NOT_RUN',
    ).toEqual([]);
  });

  it.concurrent('type-check against the built package', async () => {
    const cwd = project();
    const files = BLOCKS.filter(isProgram).map(({ place, language, code }) => {
      const file = `${place.replace(/\W/g, '-')}.m${language}`;
      writeFileSync(join(cwd, file), code);
      return file;
    });
    const tsc = resolve('node_modules/typescript/bin/tsc');
    const flags = '--noEmit --strict --allowJs --skipLibCheck --module nodenext --target es2023 --types node';
    const faults = await new Promise((done) =>
      execFile('node', [tsc, ...flags.split(' '), ...files], { cwd }, (error, stdout) =>
        done(error && (stdout || error.message)),
      ),
    );
    expect(faults).toBeNull();
  });

  it.concurrent.each(Object.entries(GUIDES))('work as typed in %s', async (page, printed) => {
    expect(await follow(page)).toMatch(printed);
  });

  it.each([...SHAPES].map(([block, check]) => [block.place, block.code, check] as const))(
    'have the shape that the product takes at %s',
    (_place, code, check) => check(code),
  );

  it.each([...NOT_RUN].map(([block, reason]) => [block.place, reason, block.code]))(
    'parse, and name scripts and files that exist, at %s (not run: %s)',
    (_place, _reason, code) => {
      expect(spawnSync('bash', ['-n'], { input: code }).status).toBe(0);
      const { scripts } = JSON.parse(readFileSync('package.json', 'utf8'));
      const named = code.match(/(?<=npm (run (--silent )?)?)(?!run)[a-z][\w:]*/g) ?? [];
      const paths = code.match(/\b(apps|libs|deploy)\/[\w./-]+/g) ?? [];
      expect([
        ...named.filter((name) => !(name in scripts)),
        ...paths.filter((path) => !existsSync(path) && !existsSync(`${path}.test.ts`)),
      ]).toEqual([]);
    },
  );
});

describeNeeding(`the examples in ${WITH_CURL}`, onPath('curl') ? undefined : 'the curl program', () => {
  it('work as typed', async () => {
    expect(await follow(WITH_CURL)).toMatch(/"disposition":"Commit"[^]*"value":"Lisbon"/);
  });
});
