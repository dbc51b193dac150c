// Once its input ends, lists new evaluators and rotates a key by turns. It prints each key that it added.
import { DataFolder, rotateKey, trustKey } from '#keys';

const [data, name, times] = process.argv.slice(2);
const folder = new DataFolder(data);
console.log('ready');
await process.stdin.toArray();
for (let n = 0; n < Number(times); n++) {
  const key = folder.createKey(`${name}-${n}`);
  trustKey(folder, { role: 'evaluator', provider: name, key });
  console.log(key);
  console.log(rotateKey(folder, 'receipt').key);
}
