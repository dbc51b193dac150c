import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { z } from 'zod';
import { outcomeOf } from '#kernel';
import { compiled, outcomeSchema, transitionSchema } from '#protocol';
import { shapeDamage } from '../../../test/support/damage.js';
import { KINDS, sceneOf } from '../../kernel/test/scenes.js';

// A busy process and a verifier would otherwise judge one proposal differently.
it.each(KINDS)('a compiled schema gives what its original does for a damaged %s', (kind) => {
  const { agent, fields, inputs, branch } = sceneOf(kind);
  const draft = agent.draft(fields);
  const outcome = outcomeOf(branch.submit(agent.sign(draft), inputs));
  const samples: [z.ZodType, object][] = [
    [transitionSchema, draft],
    [outcomeSchema, outcome],
  ];
  for (const [schema, sample] of samples) {
    // A schema is compiled only once it has been asked for often.
    const twin = Array.from({ length: 100 }, () => compiled(schema)).at(-1)!;
    expect(twin).not.toBe(schema);
    expect(twin.parse(sample)).toEqual(schema.parse(sample));
    const property = fc.property(shapeDamage, (damage) => {
      const [ours, theirs] = [twin, schema].map((each) => each.safeParse(damage(sample)));
      expect([JSON.stringify(ours!.data), ours!.error?.issues]).toEqual([
        JSON.stringify(theirs!.data),
        theirs!.error?.issues,
      ]);
    });
    fc.assert(property, { numRuns: 300 });
  }
});
