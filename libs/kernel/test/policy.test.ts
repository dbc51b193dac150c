import { describe, expect, test } from 'vitest';
import { canonicalJson, type Json, type Policy, type Rule } from '#protocol';
import { evaluatePolicy, policyProblem, type PolicyFacts } from '../src/policy/index.js';

function change(path: string, before: Json | undefined, after: Json | undefined) {
  const text = (value: Json | undefined) => (value === undefined ? undefined : canonicalJson(value));
  return { path, before: text(before), after: text(after) };
}

function facts(overrides: Partial<PolicyFacts> = {}): PolicyFacts {
  return {
    branch: 'ada/main',
    kind: 'Ordinary',
    author: 'did:key:ada',
    now: Date.UTC(2030, 0, 2, 3),
    changes: [],
    effects: [],
    schemas: [],
    authority: [],
    evidence: {},
    approved: false,
    ...overrides,
  };
}

const holding = (when: string): Policy => ({ rules: [{ name: 'r', when, decision: 'Quarantine' }] });
const putting = (value: Json) => facts({ changes: [change('m/a', undefined, value)] });
const rule = (name: string, decision: Rule['decision'], when = 'true'): Rule => ({ name, when, decision });

describe('decisions', () => {
  test('the first rule that holds decides, and otherwise the default', () => {
    const rules = [rule('a', 'Reject', 'false'), rule('b', 'Proceed'), rule('c', 'Reject')];
    expect(evaluatePolicy({ rules, default: 'Reject' }, facts())).toEqual({ decision: 'Proceed', rule: 'b' });
    expect(evaluatePolicy({ rules: [rules[0]!], default: 'Reject' }, facts())).toEqual({
      decision: 'Reject',
    });
    expect(evaluatePolicy({ rules: [] }, facts())).toEqual({ decision: 'Proceed' });
  });

  test('a rule is passed over only with all of its evidence', () => {
    const policy = { rules: [{ ...rule('r', 'Reject'), unless: ['judge', 'constructor'] }] };
    expect(evaluatePolicy(policy, facts({ evidence: { judge: null } }))).toEqual({
      decision: 'Reject',
      rule: 'r',
      detail: 'The rule "r" needs evidence from constructor. Propose again with it.',
    });
    expect(evaluatePolicy(policy, facts({ evidence: { judge: null, constructor: 1 } }))).toEqual({
      decision: 'Proceed',
    });
  });

  test('approval lifts Quarantine and never Reject', () => {
    const approved = facts({ approved: true });
    const hold = rule('hold', 'Quarantine');
    expect(evaluatePolicy({ rules: [hold], default: 'Quarantine' }, approved)).toEqual({
      decision: 'Proceed',
    });
    expect(evaluatePolicy({ rules: [hold], default: 'Reject' }, approved)).toEqual({ decision: 'Reject' });
    expect(evaluatePolicy({ rules: [hold, rule('no', 'Reject')] }, approved)).toEqual({
      decision: 'Reject',
      rule: 'no',
    });
  });

  test.each([
    'changes[0].after[changes[0].after.word] == 1',
    'bool(changes[0].after.word)',
    'changes[0].after.word',
    'changes[0].after.matches("a")',
    'duration(changes[0].after.word) > duration("1s")',
    'timestamp("2030-01-01T00:00:00.000") < now',
    'not CEL',
  ])('%s rejects without quoting the record', (when) => {
    const verdict = evaluatePolicy({ rules: [rule('r', 'Proceed', when)] }, putting({ word: 'hidden' }));
    expect(verdict).toEqual({
      decision: 'Reject',
      rule: 'r',
      detail: expect.stringMatching(/^The rule "r" /),
    });
    expect(verdict.detail).not.toContain('hidden');
  });

  test('values are not parsed unless a rule reads them', () => {
    const unparsable = facts({ changes: [{ path: 'm/a', before: '{', after: '{' }] });
    expect(evaluatePolicy(holding('changes.all(c, c.op == "put")'), unparsable).decision).toBe('Quarantine');
  });
});

describe('expressions', () => {
  const odd = JSON.parse('{"__proto__":{"a":1},"constructor":"x\\u0000y"}') as Json;
  const all = facts({
    changes: [
      change('t/red/a%2Fb', { n: 1 }, { n: 2, half: 0.5, list: [1, 'a', null], odd, text: 'ÉAb' }),
      change('t/red2', null, undefined),
    ],
    effects: [{ connector: 'mail', payload: { to: ['a'], odd } }],
    schemas: ['t'],
    authority: [{ op: 'grant' }],
    evidence: { judge: { score: 0.9, safe: true, risk: -0 } },
  });

  test.each([
    'branch == "ada/main" && kind == "Ordinary" && author.endsWith("ada") && !approved',
    'now.getHours() == 3 && now - duration("3h") == timestamp("2030-01-02T00:00:00Z")',
    'c.segments == ["t", "red", "a/b"] && c.component == "t" && c.op == "put"',
    'changes[1].op == "delete" && changes[1].after == null && c.before != null',
    'changes.filter(x, x.path.under("t/red")).size() == 1 && c.path.under("") && c.path.under("t/")',
    'c.after.n == 2 && 2 == c.after.n && c.after.n != 3 && c.after.n > 1 && c.after.half < 1',
    'c.after.n == c.before.n + 1 && 2 * c.after.half == 1 && c.after.n % 2 == 0 && c.before.n / 2 == 0.5',
    'c.after.n in [1, 2] && 1 in c.after.list && c.after.list == [1, "a", null] && c.before == {"n": 1}',
    'c.after.odd["__proto__"].a == 1 && c.after.odd.constructor == "x\\u0000y" && size(c.after.odd) == 2',
    'c.after.odd == {"__proto__": {"a": 1}, "constructor": "x\\u0000y"} && c.after.odd != {}',
    '!has(c.after.constructor) && !("toString" in c.after) && has(c.after.odd.constructor)',
    'c.after.odd.map(key, key) == ["__proto__", "constructor"] && type(c.after) == map',
    'c.after.text.lowerAscii() == "Éab" && c.after.text.matches("(?i)ab$") && !c.path.matches("^red")',
    'c.segments.join("-").split("-").size() == 3 && c.segments.map(s, s + "!").join() == "t!red!a/b!"',
    'effects.exists(e, e.connector == "mail" && "a" in e.payload.to && e.payload.odd == c.after.odd)',
    '"t" in schemas && authority.exists_one(a, a.op == "grant")',
    'evidence.judge.score > 0.8 && evidence.judge.safe && !has(evidence.other)',
    'evidence.judge.score / evidence.judge.risk > 2',
    'timestamp("2030-01-02T04:30:00.000999+01:30") == now && timestamp("2028-02-29T00:00:00.5Z") < now',
    'duration("-1.5s") + duration("0s") == duration("-1.5s") && duration("1s") - duration("1.25s") == duration("-0.25s")',
    'now - (now + duration("1.5s")) + duration("2s") == duration("0.5s") && now - duration("1s") < now',
    '"😀ab".substring(0, size("😀ab")) == "😀ab" && "😀a😀b".substring(2) == "😀b" && "ab".substring(1) == "b"',
    '"😀a😀a".indexOf("a") == 1 && "😀a😀a".indexOf("a", 2) == 3 && "😀a😀a".lastIndexOf("😀") == 2 && "😀".indexOf("a") == -1',
    '"😀ab".split("") == ["😀", "a", "b"] && "😀ab".split("", 2) == ["😀", "ab"] && "😀ab".split("", 0) == []',
    'c.after.n in {2: true} && {2: "b"}[c.after.n] == "b" && !(c.after.half in {0: true}) && c.after.list[c.before.n] == "a"',
    'c.after.n % c.after.n == 0 && int("-12") == -12 && int(c.after.half) == 0',
    'cel.bind(t, timestamp("2026-12-24T14:26:32.121Z"), timestamp(0) + (t - timestamp(0)) == t)',
    'double("-1.5e3") == -1500.0 && double("Inf") > 1 && duration("1h.5m") == duration("3630s") && -c.after.n == -2',
    'c.after.missing == 1 || true',
    '[c.after.n, c.path].exists(x, x.matches("^t"))',
  ])('%s', (condition) => {
    const verdict = (when: string) => evaluatePolicy(holding(`cel.bind(c, changes[0], ${when})`), all);
    expect(verdict(condition)).toEqual({ decision: 'Quarantine', rule: 'r' });
    expect(verdict(`!(${condition})`)).toEqual({ decision: 'Proceed' });
  });

  test.each([
    ['timestamp("2026-02-31T00:00:00Z") < now', 'not RFC 3339'],
    ['timestamp("2026-02-01T24:00:00Z") < now', 'not RFC 3339'],
    ['timestamp("2026-02-01T00:61:00Z") < now', 'invalid_timestamp'],
    ['int("") == 0', 'no integer'],
    ['int("0b11") == 3', 'no integer'],
    ['double("0x10") == 16.0', 'no number'],
    [`duration("${'1s'.repeat(17)}") > duration("0s")`, 'too long a duration'],
    ['duration("s") == duration("0s")', 'no duration'],
    ['now + duration("9999999999h") > now', 'outside the years'],
    ['now - duration("99999999h") < now', 'outside the years'],
    ['-(-9223372036854775807 - 1) > 0', 'too large'],
    ['(-9223372036854775807 - 1) / -1 > 0', 'too large'],
    ['int(1e300) > 0', 'too large'],
    ['"😀a".substring(3) == ""', 'index_out_of_range'],
  ])('%s fails', (when, cause) => {
    expect(evaluatePolicy(holding(when), all)).toMatchObject({
      decision: 'Reject',
      detail: expect.stringContaining(cause),
    });
  });
});

describe('policyProblem', () => {
  test.each<[string, RegExp]>([
    ['2u in {2u: true}', /Unsigned integers/],
    ['string(uint(2)) == "2"', /Unsigned integers/],
    ['changes.exists(c,', /at character \d+/],
    ['chnages.size() > 0', /Unknown variable: chnages/],
    ['changes.exists(c, c.pth == "a")', /No such key: pth/],
    ['author > 1', /no such overload/],
    ['changes.size()', /gives int, not bool/],
    ['author.matches("(?=a)")', /no lookaround/],
    ['author.matches(branch)', /must be a string literal/],
    ['now.getHours("Europe/Oslo") > 1', /time zones/],
    ['{author: 1}.size() > 0', /must be literals/],
    ['bytes(author).json().a == 1', /not available/],
    [`${'('.repeat(100)}true${')'.repeat(100)}`, /maxDepth/],
    [`${'!'.repeat(4000)}true`, /in a row/],
    [`${'1+'.repeat(2000)}1 > 0`, /chains more than/],
  ])('names the rule and the cause, case %#', (when, cause) => {
    expect(policyProblem(holding(when))).toMatch(/^The rule "r" is not valid\./);
    expect(policyProblem(holding(when))).toMatch(cause);
  });

  test('refuses two rules of one name', () => {
    expect(policyProblem({ rules: [rule('a', 'Reject'), rule('a', 'Proceed')] })).toMatch(
      /"a" appears twice/,
    );
  });
});

describe('the budget', () => {
  const large = putting({
    list: Array.from({ length: 3000 }, (_, n) => n),
    map: Object.fromEntries(Array.from({ length: 3000 }, (_, n) => [`k${n}`, n])),
    text: 'a'.repeat(100_000),
  });
  const doubling = (first: string, twice: string, times: number, last: string) =>
    `cel.bind(x, ${first}, ${`cel.bind(x, ${twice}, `.repeat(times)}${last}${')'.repeat(times + 1)}`;

  test.each([
    'v.list.all(a, v.list.all(b, v.list.all(c, true)))',
    'v.list.all(a, v.list.all(b, true)) || true',
    'v.list.exists(a, v.list.exists(b, v.missing))',
    'v.list.all(a, !(-1 in v.list))',
    'v.list.all(a, [v.map] == [v.map])',
    'v.list.all(a, v.map.exists(key, true))',
    'v.list.all(a, size(v.text) > 0)',
    'v.list.all(a, size(v.list + v.list) > 0)',
    'v.list.all(a, !v.text.matches("b$"))',
    'v.text.lastIndexOf(v.text.substring(50000) + "b") < 0',
    'v.list.map(a, "").join(v.text) != ""',
    doubling('"ab"', 'x + x', 40, 'x != ""'),
    doubling('[1]', 'x + x', 40, 'x.size() > 0'),
    doubling('dyn(1)', 'dyn([x, x])', 40, 'x == x'),
  ])('stops costly rule %#', (condition) => {
    const policy = { rules: [rule('r', 'Proceed', `cel.bind(v, changes[0].after, ${condition})`)] };
    const stopped = {
      decision: 'Reject',
      rule: 'r',
      detail: expect.stringMatching(/ran out of|builds too long/),
    };
    // The second run uses the compiled policy.
    expect([evaluatePolicy(policy, large), evaluatePolicy(policy, large)]).toEqual([stopped, stopped]);
  });

  test('is shared by the rules, and whole again for the next candidate', () => {
    const when = 'changes[0].after.list.exists(a, a < 0)';
    const rules = Array.from({ length: 100 }, (_, n) => rule(`r${n}`, 'Reject', `${when} || ${when}`));
    expect(evaluatePolicy({ rules }, large).detail).toMatch(/ran out of/);
    expect(evaluatePolicy({ rules: rules.slice(0, 10) }, large)).toEqual({ decision: 'Proceed' });
  });

  test('allows a pattern that would backtrack', () => {
    const policy = holding('changes[0].after.matches("^(a+)+$")');
    expect(evaluatePolicy(policy, putting(`${'a'.repeat(100_000)}!`))).toEqual({ decision: 'Proceed' });
  });

  test('allows simple rules over 100,000 changes', () => {
    const changes = Array.from({ length: 100_000 }, (_, n) => change(`memory/${n}`, { a: n }, { b: n }));
    const rules = [
      'changes.exists(c, c.path.under("profile"))',
      'changes.filter(c, c.op == "delete").size() > 10',
      'changes.exists(c, c.after.b != c.before.a)',
      'changes.exists(c, c.path.matches("^secret/"))',
    ].map((when) => rule(when, 'Reject', when));
    expect(evaluatePolicy({ rules }, facts({ changes }))).toEqual({ decision: 'Proceed' });
  });
});
