import {
  CanonError,
  canonicalizeProposal,
  decodeProposal,
  screenRaw,
  STANDARD_CONTEXTS,
  type CanonicalProposal,
} from '#canon';
import {
  compiled,
  digestBytes,
  expectationSchema,
  kindSchema,
  signatureSchema,
  type Reason,
} from '#protocol';
import { Refusal, refuse } from '../refusal.js';
import { validateTransition } from './static-rules.js';
import type { Screening, StageResult } from './work.js';

function canonRefusal<R extends Reason>(error: unknown, failure: R): Refusal<R | 'CanonicalizationLimit'> {
  if (!(error instanceof CanonError)) throw error;
  return refuse(error.kind === 'limit' ? 'CanonicalizationLimit' : failure, error.message);
}

export function rawScreen({ envelope, meter }: Screening): StageResult<'RawScreen', Screening> {
  try {
    screenRaw(envelope.payload, STANDARD_CONTEXTS, meter);
    return undefined;
  } catch (error) {
    return canonRefusal(error, 'CanonicalizationLimit');
  }
}

export function decode({ envelope, meter }: Screening): StageResult<'Decode', Screening> {
  try {
    return { decoded: decodeProposal(envelope.payload, STANDARD_CONTEXTS, meter) };
  } catch (error) {
    return canonRefusal(error, 'DecodeFailure');
  }
}

type Canonicalized = StageResult<'Canonicalize', Screening>;

function identify({ nquads, fields }: CanonicalProposal, signature: string): Canonicalized {
  const kind = kindSchema.safeParse(fields.kind).data;
  const expected = compiled(expectationSchema).safeParse(fields.expected).data;
  if (kind === undefined || expected === undefined) {
    return refuse(
      'CanonicalizationFailure',
      `The document is not a transition: it needs a "kind" (${kindSchema.options.join(', ')}) and an "expected" head.`,
    );
  }
  const digest = digestBytes('TransitionV1', nquads);
  return {
    fields,
    proposal: { digest, kind, expected, signature: signatureSchema.safeParse(signature).data },
  };
}

export function canonicalize({ decoded, meter }: Screening): Canonicalized | Promise<Canonicalized> {
  const passed = (canonical: CanonicalProposal): Canonicalized => identify(canonical, decoded.signature);
  const failed = (error: unknown): Canonicalized => canonRefusal(error, 'CanonicalizationFailure');
  try {
    const canonical = canonicalizeProposal(decoded, meter);
    return canonical instanceof Promise ? canonical.then(passed, failed) : passed(canonical);
  } catch (error) {
    return failed(error);
  }
}

export function proposalAuth({
  envelope,
  fields,
  proposal,
  env,
}: Screening): StageResult<'ProposalAuth', Screening> {
  const { kid, deployment, branch, pid } = envelope.header;
  const claims = Object.entries({ signer: kid, deployment, branch, id: pid });
  const differing = claims.find(([name, claim]) => fields[name] !== claim);
  if (differing) {
    return refuse('ProposalAuthentication', `The proposal's "${differing[0]}" differs from its envelope's.`);
  }
  if (proposal.signature !== undefined && env.verify(kid, proposal.digest, proposal.signature)) {
    return { signer: kid };
  }
  return refuse(
    'ProposalAuthentication',
    `The inner signature does not cover the digest ${proposal.digest}.`,
  );
}

export function staticValidation({ fields }: Screening): StageResult<'StaticValidation', Screening> {
  const transition = validateTransition(fields);
  return transition instanceof Refusal ? transition : { transition };
}
