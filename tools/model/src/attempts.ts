import { isStopped, prepare, type Inputs, type Screened } from '#kernel';
import { formatId, requirementDigest, sha256Hex, signObject, type TransitionFields } from '#protocol';
import { BRANCH, CAST, DEPLOYMENT, envAt, EVALUATOR, NEVER, PROVIDER, SOON } from './cast.js';
import type { Gateway } from './gateway.js';
import { known, type Attempt, type Lease, type Script, type World } from './world.js';

const OTHER_PROPOSAL = sha256Hex('another proposal');

/** What the runtime would fetch for the proposal: a checkpoint, or an evaluator's answer. */
function inputsOf({ kind, evidence }: Script, screened: Screened, { genesis }: World): Inputs {
  if (isStopped(screened)) return {};
  if (kind === 'Restoration') {
    const { row, state } = known(genesis?.branch.accepted, 'checkpoint');
    return { checkpoint: { head: row.head, state } };
  }
  if (evidence === undefined) return {};
  if (evidence === 'missing') return { evaluations: new Map([[0, 'Timeout']]) };
  const { nonce, requirements } = screened.transition;
  const body = {
    type: 'evaluator',
    provider: PROVIDER,
    proposal: evidence === 'misbound' ? OTHER_PROPOSAL : screened.proposal.digest,
    requirement: requirementDigest(nonce, 0, known(requirements[0], 'requirement')),
    claims: true,
    expiresAt: SOON,
  } as const;
  const witness = signObject('WitnessV1', body, evidence === 'forged' ? CAST.mallory : EVALUATOR).value;
  return { evaluations: new Map([[0, witness]]) };
}

const nonces = new Map<Script, string>();

function nonceOf(script: Script): string {
  let nonce = nonces.get(script);
  if (nonce === undefined) nonces.set(script, (nonce = sha256Hex(script.name).slice(0, 32)));
  return nonce;
}

/** Signs the script against the world as it is now, and has the kernel prepare it. */
export function attemptOf(world: World, script: Script, lease: Lease, { screen, memo }: Gateway): Attempt {
  const { ledger } = world;
  const creates = script.kind === 'BranchCreate';
  const head = script.lags === 'expectation' ? world.genesis?.ledger.head : ledger.head;
  const expected = creates ? undefined : head;
  const id = formatId('proposals', lease.scope, script.number);
  const effects = script.effects.map((number) => formatId('effects', lease.scope, number));
  const { operations = [], authority = [], requirements = [], reference, link } = script.fields(world);
  const fields = {
    deployment: DEPLOYMENT,
    branch: BRANCH,
    id,
    signer: CAST[script.signer].key,
    nonce: nonceOf(script),
    kind: script.kind,
    expected: expected ? { type: 'Present', head: expected.digest } : { type: 'Absent' },
    epoch: creates ? 0 : ledger.epoch,
    dirSeq: creates ? 0 : ledger.dirSeq,
    deadline: NEVER,
    operations: [
      ...operations,
      ...effects.map((id) => ({ op: 'effect', id, connector: 'mail', payload: 1 })),
    ],
    schemas: [],
    authority,
    requirements,
    reference,
    link,
  } as TransitionFields;
  const on = script.lags === 'preparation' ? known(world.genesis, 'genesis') : world;
  const preparation = memo.recall(script, `${world.clock} ${JSON.stringify(fields)}`, on.branch, (branch) => {
    const screened = screen(script, fields);
    const prepared = prepare(branch, screened, inputsOf(script, screened, world), envAt(world.clock));
    return script.tamper && !isStopped(prepared) ? script.tamper(prepared) : prepared;
  });
  return { script, lease, id, effects, expected, signedOn: ledger, preparedOn: on.ledger, preparation };
}
