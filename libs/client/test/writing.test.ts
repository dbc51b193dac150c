import { expect, it } from 'vitest';
import type { Draft } from '#client';
import { committed } from '../../../test/support/assertions.js';
import { deployed } from '../../../test/support/deployment.js';

const ck = deployed(() => ({ front: 'embedded' }));

it('resubmits on the head that the change was made for, also when `expect` is given as undefined', async () => {
  const { branch } = await ck.branch();
  const deferred = await branch.put('m/a', 'old', {
    requirements: [{ type: 'dependency', name: 'prompt', version: 1 }],
  });
  expect(deferred.disposition).toBe('Defer');
  await branch.setDependency('prompt', 1);
  const { head } = committed(await branch.put('m/a', 'new'));
  expect((await branch.resubmit(deferred.id, { expect: undefined })).reason).toBe('StaleHead');
  committed(await branch.resubmit(deferred.id, { expect: head }));
});

it('signs a change as it was at the call, whatever the caller then does with it', async () => {
  const { branch } = await ck.branch();
  const grant = { principal: 'writer', actions: ['read'], prefix: 'm' };
  const schemas = [{ component: 'm', schema: { type: 'string' } }];
  const proposing = branch.propose({ authority: [{ op: 'grant', grant }], schemas });
  grant.prefix = 'secret';
  schemas.pop();
  expect(await branch.attempt(committed(await proposing).id)).toMatchObject({
    authority: [{ grant: { prefix: 'm' } }],
    schemas: [{ component: 'm' }],
  });
});

it('refuses all that is added to a draft too late', async () => {
  const { branch } = await ck.branch();
  let late!: Draft;
  committed(await branch.update((draft) => (late = draft).put('m/a', 1)));
  const additions = [
    () => late.put('m/b', 1),
    () => late.require({ type: 'evaluator', provider: 'judge' }),
    () => late.note('why'),
  ];
  for (const add of additions) expect(add).toThrow('This draft has been proposed');
});
