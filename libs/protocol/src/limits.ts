const KIB = 1024;
const MINUTE = 60_000;

/** Limits that decide outcomes. Replay depends on them, so changing one needs a new interpreter version. */
export const LIMITS = {
  /** Raw proposal bytes. As an envelope, this still fits one default Kafka message. */
  proposalBytes: 512 * KIB,
  /** Between `proposalBytes` and this, an owner still gets a receipt; beyond it nothing is read. */
  envelopeBytes: 1_000_000,
  /** Maintenance commands, lifecycle requests and access tokens are small. */
  commandBytes: 128 * KIB,
  /** One record, as canonical JSON. Patches may not grow a record past what a put could carry. */
  recordBytes: 512 * KIB,
  /** Nesting of one value, well inside the proposal's own decode depth. */
  valueDepth: 100,
  /** A record's path and a branch's name, as written. Both must fit a database index entry. */
  pathBytes: 1024,
  branchBytes: 512,
  pathSegments: 32,
  operations: 10_000,
  /** Each one adds a line to the receipt, which must fit one append. */
  effects: 1000,
  patchSteps: 1000,
  /** Bytes that one proposal's patches may read, copy and write. Thirty `copy` steps could make gigabytes. */
  patchWorkBytes: 16 * KIB * KIB,
  /**
   * The paths and values of one fork, merge, migration or restoration. Its event is encoded as one string, which
   * may hold each value twice and escape every character, and V8's strings end at 512 MiB.
   */
  changeSetBytes: 128 * KIB * KIB,
  /** What each record of a change set counts besides, so that their number is bounded too. */
  changeBytes: 128,
  /** A Quarantine keeps the values that it would replace up to this. A small proposal can delete gigabytes. */
  heldBytes: 512 * KIB,
  components: 256,
  schemaBytes: 64 * KIB,
  grants: 1000,
  policyRules: 100,
  ruleBytes: 4 * KIB,
  requirements: 16,
  witnessBytes: 16 * KIB,
  noteBytes: 1024,
  /** A deadline must lie this far ahead at decision time, to cover clock skew and the append. */
  deadlineMarginMs: 1000,
  /** Command ids are remembered until their deadline, so it cannot be far off. */
  commandLifetimeMs: 15 * MINUTE,
  creationContextLifetimeMs: 60 * MINUTE,
} as const;
