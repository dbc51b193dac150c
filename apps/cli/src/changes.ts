import type { Attempt, AuthorityChange, Difference, Grant, Preview } from '#protocol';
import type { Cli } from './cli.js';
import { EXIT } from './errors.js';
import { shortHead } from './outcomes.js';
import { count, indent, time } from './text.js';

// How changes are shown. Values are never shortened here, since a reviewer decides on them.

export function differenceLines({ path, before, after }: Difference): string[] {
  if (before !== undefined && after !== undefined) {
    return [`~ ${path}`, `    - ${JSON.stringify(before)}`, `    + ${JSON.stringify(after)}`];
  }
  if (after !== undefined) return [`+ ${path}`, `    + ${JSON.stringify(after)}`];
  return [`- ${path}`, ...(before === undefined ? [] : [`    - ${JSON.stringify(before)}`])];
}

export function andMore(shown: number, total: number): string[] {
  return total > shown ? [`… and ${total - shown} more`] : [];
}

export function changeLines({ changes, changed }: { changes: Difference[]; changed: number }): string[] {
  return [...changes.flatMap(differenceLines), ...andMore(changes.length, changed)];
}

export const scopeOf = (prefix: string): string => (prefix === '' ? 'the whole branch' : prefix);

function granteeOf(cli: Cli, principal: string): string {
  return principal.startsWith('did:') ? cli.nameOf(principal) : `role:${principal}`;
}

export function grantLine(cli: Cli, { principal, actions, prefix, expiresAt }: Grant): string {
  const until = expiresAt === undefined ? '' : ` until ${time(expiresAt)}`;
  return `${granteeOf(cli, principal)}: ${actions.join(', ')} on ${scopeOf(prefix)}${until}`;
}

function authorityLine(cli: Cli, change: AuthorityChange): string {
  if (change.op === 'grant') return `grant ${grantLine(cli, change.grant)}`;
  if (change.op === 'policy') return `policy ${JSON.stringify(change.policy)}`;
  return `withdraw ${granteeOf(cli, change.principal)} from ${scopeOf(change.prefix)}`;
}

function contentLines(cli: Cli, content: Attempt | Preview): string[] {
  return [
    ...changeLines(content),
    ...content.schemas.map(({ component, schema }) => `schema of ${component} ${JSON.stringify(schema)}`),
    ...content.authority.map((change) => authorityLine(cli, change)),
    ...content.effects.map(({ connector, payload }) => `effect ${connector} ${JSON.stringify(payload)}`),
  ];
}

export function attemptLines(cli: Cli, attempt: Attempt): string[] {
  return [
    ...contentLines(cli, attempt),
    ...attempt.witnesses.map((witness) => {
      if (witness.type === 'approval') return `approved by ${cli.nameOf(witness.key)}`;
      if (witness.type === 'dependency') return `dependency ${witness.name} at version ${witness.version}`;
      return `evidence from ${witness.provider} ${JSON.stringify(witness.claims)}`;
    }),
  ];
}

/** A dry run exits as the real one would. */
export function reportPreview(cli: Cli, preview: Preview, notes: readonly string[] = []): void {
  const { head, decision, rule, detail, changed } = preview;
  const verdict = { Proceed: 'commit', Reject: 'be rejected', Quarantine: 'be held for review' }[decision];
  const by = rule === undefined ? '' : ` (rule ${JSON.stringify(rule)})`;
  cli.exitCode = decision === 'Proceed' ? EXIT.done : EXIT[decision];
  cli.out.result(preview, () => [
    ...contentLines(cli, preview),
    `Dry run on ${shortHead(head)}: ${count(changed, 'record')} would change, and it would ${verdict}${by}.`,
    ...indent(detail === undefined ? [] : [detail]),
    ...notes,
  ]);
}
