import { expect, it } from 'vitest';
import { DEFAULT_PROFILE } from '#canon';
import { INTERPRETER_VERSION, RETENTION } from '#kernel';
import { LIMITS, profileDigest } from '#protocol';

// Replay decides old records again, so none of this may change under one version. Add a version instead.
it('keeps the limits that its interpreter version was released with', () => {
  const pinned = { LIMITS, RETENTION, profile: profileDigest(DEFAULT_PROFILE) };
  expect({ INTERPRETER_VERSION, ...pinned }).toMatchInlineSnapshot(`
    {
      "INTERPRETER_VERSION": 1,
      "LIMITS": {
        "branchBytes": 512,
        "changeBytes": 128,
        "changeSetBytes": 134217728,
        "commandBytes": 131072,
        "commandLifetimeMs": 900000,
        "components": 256,
        "creationContextLifetimeMs": 3600000,
        "deadlineMarginMs": 1000,
        "effects": 1000,
        "envelopeBytes": 1000000,
        "grants": 1000,
        "heldBytes": 524288,
        "noteBytes": 1024,
        "operations": 10000,
        "patchSteps": 1000,
        "patchWorkBytes": 16777216,
        "pathBytes": 1024,
        "pathSegments": 32,
        "policyRules": 100,
        "proposalBytes": 524288,
        "recordBytes": 524288,
        "requirements": 16,
        "ruleBytes": 4096,
        "schemaBytes": 65536,
        "valueDepth": 100,
        "witnessBytes": 16384,
      },
      "RETENTION": {
        "idleMs": 604800000,
        "idsPerScope": 1024,
        "quarantinedPerAuthor": 1000,
        "rowsPerScope": 8192,
        "scopesPerOwner": 256,
      },
      "profile": "ee30e64ea9f318c56db72f3797d1c92b610421d8c91ad26713d6f683cf6feb99",
    }
  `);
});
