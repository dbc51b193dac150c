// Adds 1 to a counter, with an effect, as often as asked. It prints each value that was acknowledged.
import { open } from 'continuity-kernel';

const [data, times] = process.argv.slice(2);
const ck = await open({ data });
await ck.createBranch('ada/main').catch((error) => {
  if (error.code !== 'AlreadyExists') throw error;
});
const branch = ck.branch('ada/main');
for (let n = 0; n < Number(times); n++) {
  let count;
  const outcome = await branch.update(async (draft) => {
    count = ((await draft.get('memory/count')) ?? 0) + 1;
    draft.put('memory/count', count);
    draft.effect('email', { count });
  });
  if (outcome.disposition !== 'Commit') throw new Error(outcome.detail);
  console.log(count);
}
await ck.close();
