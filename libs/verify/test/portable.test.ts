import { fileURLToPath } from 'node:url';
import { createContext, runInContext } from 'node:vm';
import { build, type Rolldown } from 'vite';
import { expect, it } from 'vitest';
import { standardDocument } from '#canon';
import { prepare, screen } from '#kernel';
import { canonicalJson } from '#protocol';
import { verify } from '#verify';
import { alice, proposalDigest, put, TRUST } from '../../kernel/test/world.js';
import { exported, shortHistory, textOf } from './support.js';

const ENTRY = fileURLToPath(new URL('../../../dist/libs/verify/src/public.js', import.meta.url));

/** The history ends with JSON-LD outside the standard shape, so that the general path is loaded too. */
async function sample() {
  const { branch, world, writer, lines } = shortHistory();
  const draft = writer.draft({ operations: [put('memory/b', 'é')] });
  const signature = alice.sign(proposalDigest(draft));
  const raw = canonicalJson({ signature, transition: [standardDocument(draft)] });
  const screened = await screen(branch.envelope(writer.sign(draft, raw)), world.env);
  expect(branch.conclude(prepare(branch.fold, screened, {}, world.env)).type).toBe('Commit');
  return textOf(exported(branch, { restorations: lines[0].restorations }));
}

it('reaches all four levels as a browser bundle, with no Node built-in and no addon', async () => {
  const [{ output }] = (await build({
    configFile: false,
    logLevel: 'silent',
    resolve: { conditions: ['browser'] },
    build: { write: false, minify: false, lib: { entry: ENTRY, name: 'ck', formats: ['iife'] } },
  })) as Rolldown.RolldownOutput[] as [Rolldown.RolldownOutput];
  const [{ code, moduleIds }] = output;
  expect(moduleIds.filter((id) => /browser-external|sodium|sqlite|@nestjs|-native\.js/.test(id))).toEqual([]);
  expect(moduleIds.some((id) => id.includes('ed25519-portable'))).toBe(true);

  // A new context has the language's own globals only. These few are the web's.
  const page = createContext({ TextDecoder, URL, structuredClone, encoder: new TextEncoder() });
  const adopt = `globalThis.self = globalThis;
  globalThis.TextEncoder = class {
    encode(text) { return Uint8Array.from(encoder.encode(text)); }
    encodeInto(text, bytes) { return encoder.encodeInto(text, bytes); }
  };`;
  runInContext(adopt + code, page);
  expect(runInContext('[typeof process, typeof Buffer, typeof require].join()', page)).toBe(
    'undefined,undefined,undefined',
  );
  const inPage = async (text: string) => {
    const call = `ck.verify(new TextEncoder().encode(${JSON.stringify(text)}), ${JSON.stringify(TRUST)})`;
    return JSON.parse(await runInContext(`${call}.then(JSON.stringify)`, page));
  };
  const text = await sample();
  const report = await inPage(text);
  expect(report).toEqual(await verify(text, TRUST));
  expect(report.levels).toEqual({ structural: true, attested: true, replay: true, inclusion: true });
  expect((await inPage(text.replace('"issuedAt":1', '"issuedAt":2'))).ok).toBe(false);
});
