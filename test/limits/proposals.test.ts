import { describe, expect, it } from 'vitest';
import { LIMITS, parseEnvelope, signObject, type Trust } from '#protocol';
import { committed } from '../support/assertions.js';
import { times } from '../support/lists.js';
import { withFields, withPayload } from '../support/raw-requests.js';
import { cappedServer } from './capped-server.js';

const server = cappedServer();

const nested = (depth: number) => JSON.parse('['.repeat(depth) + ']'.repeat(depth));
const put = (value: unknown, path = 'm/a') => ({ op: 'put', path, value });
const patch = (steps: object[]) => ({ op: 'patch', path: 'm/a', patch: steps });
const policy = (rules: object[]) => ({ authority: [{ op: 'policy', policy: { rules } }] });
const rule = (name: string, when = 'false') => ({ name, when, decision: 'Reject' });
const grant = (n: number) => ({
  op: 'grant',
  grant: { principal: 'writer', actions: ['read'], prefix: `m/${n}` },
});
const effect = (scope: string, n: number) => ({
  op: 'effect',
  id: `${scope}.e${n}`,
  connector: 'c',
  payload: 0,
});
const copy = (to: string) => ({ op: 'copy', from: '', path: `/${to}` });

describe('a proposal past a limit', () => {
  // The pattern shows that this limit refused it, and no other fault.
  it.each<[string, RegExp, (scope: string) => object]>([
    ['its size', /maxBytes/, () => ({ operations: [put('v'.repeat(LIMITS.proposalBytes))] })],
    ['its nesting', /128/, () => ({ operations: [put(nested(129))] })],
    ["a value's nesting", /100/, () => ({ operations: [put(nested(101))] })],
    ['operations', /10000/, () => ({ operations: times(10_001, (n) => put(0, `m/${n}`)) })],
    ['effects', /1000/, (scope) => ({ operations: times(1001, (n) => effect(scope, n)) })],
    [
      'requirements',
      /16/,
      () => ({ requirements: times(17, (n) => ({ type: 'evaluator', provider: `p${n}` })) }),
    ],
    [
      'steps of a patch',
      /1000/,
      () => ({ operations: [put({}), patch(times(1001, () => ({ op: 'add', path: '/a', value: 0 })))] }),
    ],
    [
      'a patch that doubles its record',
      /524288/,
      () => ({ operations: [put({}), patch(times(40, (n) => copy(`k${n}`)))] }),
    ],
    [
      'the work of patches',
      /16777216/,
      () => ({
        operations: [
          put({ v: 'v'.repeat(200_000) }),
          ...times(100, () => patch([{ op: 'copy', from: '/v', path: '/w' }])),
        ],
      }),
    ],
    ['a record', /524288/, () => ({ operations: [put({ v: 'v'.repeat(300_000) }), patch([copy('twin')])] })],
    ['the bytes of a path', /1024/, () => ({ operations: [put(0, `m/${'p'.repeat(1023)}`)] })],
    ['the segments of a path', /32/, () => ({ operations: [put(0, times(33, () => 'm').join('/'))] })],
    ['a note', /1024/, () => ({ note: 'n'.repeat(1025) })],
    ['components', /256/, () => ({ schemas: times(257, (n) => ({ component: `c${n}`, schema: {} })) })],
    ['a schema', /65536/, () => ({ schemas: [{ component: 'm', schema: { title: 't'.repeat(65_536) } }] })],
    ['grants', /1000/, () => ({ authority: times(1001, grant) })],
    ['rules', /100/, () => policy(times(101, (n) => rule(`r${n}`)))],
    ['a rule', /4096/, () => policy([rule('r', `${' '.repeat(4096)}false`)])],
    [
      'the margin of its deadline',
      /deadline/,
      () => ({ deadline: Date.now() + LIMITS.deadlineMarginMs - 1 }),
    ],
  ])('on %s is rejected', async (_, limit, fields) => {
    const envelope = await server.branch.sign({});
    const { scope } = parseEnvelope('ck-proposal', envelope).header;
    const { body } = await server.propose(withFields(envelope, fields(scope), server.admin));
    expect([body.disposition, body.detail]).toEqual(['Reject', expect.stringMatching(limit)]);
  });

  it("on an effect's payload, whose numbers are spelt shorter than they are stored, is rejected", async () => {
    const envelope = await server.branch.sign({});
    const { header } = parseEnvelope('ck-proposal', envelope);
    const signed = withFields(
      envelope,
      { operations: [{ ...effect(header.scope, 0), payload: times(55_000, () => 1e20) }] },
      server.admin,
    );
    const text = Buffer.from(signed.split('.')[1]!, 'base64url').toString().replaceAll(String(1e20), '1e20');
    const { body } = await server.propose(withPayload(envelope, text, server.admin));
    expect(body).toMatchObject({ reason: 'EffectManifest', detail: expect.stringContaining('524288 bytes') });
  });

  it('that is all opening brackets is rejected', async () => {
    const { body } = await server.propose(
      withPayload(await server.branch.sign({}), '['.repeat(500_000), server.admin),
    );
    expect(body).toMatchObject({ disposition: 'Reject', stage: 'Decode' });
  });

  const schema = (given: object, value: unknown = 0) => ({
    schemas: [{ component: 'm', schema: given }],
    operations: [put(value)],
  });
  const doubling = Object.fromEntries(
    times(40, (n) => [`d${n}`, { allOf: times(2, () => ({ $ref: `#/$defs/d${n + 1}` })) }]),
  );

  it.each<[string, RegExp, object]>([
    ['its nesting', /100 levels/, schema({ const: nested(100) })],
    ['a pointer', /2048/, schema({ properties: { ['p'.repeat(2048)]: {} } })],
    ["a pattern's length", /1024 characters/, schema({ pattern: 'a'.repeat(1025) })],
    ["a pattern's groups", /100 groups/, schema({ pattern: '(a)'.repeat(101) })],
    ['compiled patterns', /too large to compile/, schema({ pattern: 'a{1000}'.repeat(60) })],
    ['steps', /too many steps/, schema({ $ref: '#/$defs/d0', $defs: { ...doubling, d40: {} } })],
    ['nested subschemas', /512/, schema({ $ref: '#' })],
  ])("on a schema's budget for %s is rejected", async (_, limit, fields) => {
    const { body } = await server.propose(withFields(await server.branch.sign({}), fields, server.admin));
    expect([body.disposition, body.detail]).toEqual(['Reject', expect.stringMatching(limit)]);
  });

  it.each<[string, RegExp, string]>([
    ['nesting', /100/, `${'('.repeat(101)}false${')'.repeat(101)}`],
    ['chained operations', /250/, times(251, () => 'false').join('||')],
  ])("on a rule's %s is rejected", async (_, limit, when) => {
    const outcome = await server.branch.setPolicy({ rules: [{ name: 'r', when, decision: 'Reject' }] });
    expect(outcome).toMatchObject({ disposition: 'Reject', detail: expect.stringMatching(limit) });
  });

  it.each<[string, RegExp, string, unknown]>([
    [
      'steps',
      /ran out of evaluation steps/,
      'c.after.exists(a, c.after.exists(b, c.after.exists(d, a + b + d < 0)))',
      times(10_000, () => 1),
    ],
    ['built text', /builds too long/, `[${times(9, () => 'c.after')}].join() == ''`, 'v'.repeat(500_000)],
  ])("on the policy's budget for %s is rejected", async (_, limit, condition, value) => {
    const when = `changes.exists(c, ${condition})`;
    committed(await server.branch.setPolicy({ rules: [{ name: 'r', when, decision: 'Reject' }] }));
    expect(await server.branch.put('m/a', value)).toMatchObject({
      disposition: 'Reject',
      detail: expect.stringMatching(limit),
    });
  });

  const blanks = (count: number, links: (n: number) => number[]) =>
    times(count, (n) => ({ '@id': `_:n${n}`, 'urn:p': links(n).map((to) => ({ '@id': `_:n${to}` })) }));
  const clique = (size: number) => blanks(size, (n) => times(size, (to) => to).filter((to) => to !== n));
  const rings = (count: number, size: number) =>
    blanks(count * size, (n) => [n - (n % size) + ((n + 1) % size)]);
  const wrapped = (depth: number, wrap: (inner: object) => object): object =>
    depth === 0 ? {} : wrap(wrapped(depth - 1, wrap));
  const terms = (count: number) => Object.fromEntries(times(count, (n) => [`t${n}`, 'urn:t']));
  const values = (count: number) => ({ '@id': 'urn:s', 'urn:p': times(count, (n) => n) });

  it.each<[string, object]>([
    ['maxContextUrls', { '@context': times(17, () => 'urn:continuity-kernel:context:1') }],
    [
      'maxContextDepth',
      { '@context': wrapped(9, (inner) => ({ t: { '@id': 'urn:t', '@context': inner } })) },
    ],
    ['maxExpandedTerms', values(50_000)],
    ['maxExpansionDepth', wrapped(33, (inner) => ({ 'urn:p': inner }))],
    ['maxQuads', values(257)],
    ['maxBlankNodes', times(65, (n) => ({ 'urn:p': n }))],
    ['maxNDegreeCalls', rings(7, 8)],
    ['maxPermutationBranches', clique(5)],
    ['maxIssuerEntries', rings(1, 64)],
    ['128 contexts', { '@context': times(129, () => ({})) }],
    ['1024 entries', { '@context': terms(1025) }],
    ['32768 characters', { '@context': { t: `urn:${'x'.repeat(32_768)}` } }],
    ['256 characters', { '@id': `urn:${'x'.repeat(253)}`, 'urn:p': 1 }],
  ])("on canonicalization's %s is rejected", async (limit, transition) => {
    const raw = JSON.stringify({ signature: 's', transition });
    const { body } = await server.propose(withPayload(await server.branch.sign({}), raw, server.admin));
    expect(body).toMatchObject({ reason: 'CanonicalizationLimit', detail: expect.stringContaining(limit) });
  });

  // Under the default profile another bound always comes first.
  it.each(['maxDecodedItems', 'maxPathUnits', 'maxIntermediateUnits'])(
    'on a lowered %s is rejected',
    async (bound) => {
      const envelope = await server.branch.sign({});
      const trust = server.folder.trust();
      const install = (next: Trust) => (server.folder.saveTrust(next), fetch(`${server.url}/v1/trust`));
      const lowered = { ...trust.profiles[0], version: 2, [bound]: 2 };
      await install({ ...trust, profiles: [signObject('ResourceProfileV1', lowered, server.admin).value] });
      const raw = JSON.stringify({ signature: 's', transition: rings(1, 4) });
      const { body } = await server.propose(withPayload(envelope, raw, server.admin));
      await install(trust);
      expect(body).toMatchObject({ reason: 'CanonicalizationLimit', detail: expect.stringContaining(bound) });
    },
  );
});
