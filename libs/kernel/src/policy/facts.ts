import type { Json, JsonText, Path, PolicyDecision } from '#protocol';

export interface ChangeFact {
  readonly path: Path;
  readonly before: JsonText | undefined;
  readonly after: JsonText | undefined;
}

/** All that a policy may know about one candidate. */
export interface PolicyFacts {
  readonly branch: string;
  readonly kind: string;
  readonly author: string;
  /** Milliseconds since 1970. */
  readonly now: number;
  readonly changes: readonly ChangeFact[];
  readonly effects: readonly { readonly connector: string; readonly payload: Json }[];
  /** The components whose schema changes. */
  readonly schemas: readonly string[];
  readonly authority: readonly { readonly op: string }[];
  /** The claims of each provider whose evidence is present. */
  readonly evidence: Readonly<Record<string, Json>>;
  /** A reviewer has approved this very candidate. */
  readonly approved: boolean;
}

export interface PolicyVerdict {
  decision: PolicyDecision;
  /** Absent when the default decided. */
  rule?: string;
  /** For the proposer, so it never quotes a record. */
  detail?: string;
}
