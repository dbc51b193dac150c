import { standardDocument, standardNQuads } from '#canon';
import { isStopped, screen, type Screened } from '#kernel';
import {
  canonicalJson,
  digestBytes,
  openEnvelope,
  parseId,
  sha256Hex,
  signEnvelope,
  type Transition,
  type TransitionFields,
} from '#protocol';
import { BRANCH, CAST, DEPLOYMENT, EARLY, envAt } from './cast.js';
import type { Script } from './world.js';

export type Screener = (script: Script, fields: TransitionFields) => Screened;

/** Signs a proposal as a client does, and runs the five stages that look at no branch. */
export const screenInFull: Screener = (script, fields) => {
  const signer = CAST[script.signer];
  const env = envAt(EARLY);
  const signature = signer.sign(digestBytes('TransitionV1', standardNQuads(fields)));
  const text = signEnvelope(
    {
      typ: 'ck-proposal',
      deployment: DEPLOYMENT,
      branch: BRANCH,
      scope: parseId(fields.id).scope,
      pid: fields.id,
    },
    canonicalJson({ signature, transition: standardDocument(fields) }),
    signer,
  );
  const screened = screen(openEnvelope('ck-proposal', text, env.verify), env);
  if (screened instanceof Promise) throw new Error('The standard shape is screened at once.');
  return screened;
};

const templates = new Map<Script, Map<string, Screened>>();

/**
 * Screens a script once for each id. Later copies differ only in the digests and counters that they name,
 * and get a cheaper hash of their fields as their digest.
 */
export const screenOnce: Screener = (script, fields) => {
  let byId = templates.get(script);
  if (!byId) templates.set(script, (byId = new Map<string, Screened>()));
  let template = byId.get(fields.id);
  if (!template) byId.set(fields.id, (template = screenInFull(script, fields)));
  if (isStopped(template)) return template;
  const digest = sha256Hex(JSON.stringify(fields));
  const signature = CAST[script.signer].sign(digest);
  return {
    envelope: template.envelope,
    raw: digest,
    proposal: { digest, kind: fields.kind, expected: fields.expected, signature },
    signer: template.signer,
    transition: fields as Transition,
  };
};
