import type { ProjectionName } from '#protocol';
import { effectsProjection } from './effects.js';
import { headsProjection } from './heads.js';
import { lineageProjection } from './lineage.js';
import { outboxProjection } from './outbox.js';
import { outcomesProjection } from './outcomes.js';
import type { Projection } from './projection.js';
import { quarantineProjection } from './quarantine.js';
import { recordsProjection } from './records.js';

/** Raise it when a table or the meaning of a row changes. Read models of an older format are rebuilt. */
export const FORMAT = 4;

export const PROJECTIONS: Readonly<Record<ProjectionName, Projection>> = {
  heads: headsProjection,
  records: recordsProjection,
  lineage: lineageProjection,
  outcomes: outcomesProjection,
  effects: effectsProjection,
  quarantine: quarantineProjection,
  outbox: outboxProjection,
};
