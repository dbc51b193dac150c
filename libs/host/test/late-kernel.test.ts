import { cpSync } from 'node:fs';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { clientOn, fsck, Host } from '#host';
import { DataFolder, rotateKey } from '#keys';
import { committed } from '../../../test/support/assertions.js';
import { initialisedFolder } from '../../../test/support/folder.js';
import { scratch } from '../../../test/support/scratch.js';

afterEach(() => void vi.useRealTimers());

/** What `fsck` finds after a kernel has obeyed an admin that was rotated out, on another folder, this long before. */
async function faultsOfObeying(minutesLate: number) {
  const [pod, operator] = [initialisedFolder(), new DataFolder(scratch())];
  cpSync(pod.path, operator.path, { recursive: true });
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() - minutesLate * 60_000 });
  rotateKey(operator, 'admin');
  vi.useRealTimers();

  const host = await Host.open({ data: pod.path });
  onTestFinished(() => host.close());
  const retired = clientOn(host);
  const branch = await retired.ensureBranch('ada/main', { writer: pod.createKey('agent') });
  committed(await branch.put('m/a', 1));
  await retired.subject('ada').allow('agent');

  cpSync(operator.trustPath, pod.trustPath);
  host.custody(true);
  return (await fsck(host)).faults.map(({ name }) => name).sort();
}

it('replays what an admin did just after its end, before the kernel knew of that', async () => {
  expect(await faultsOfObeying(1)).toEqual([]);
});

it('does not replay what a kernel let it do much later', async () => {
  expect(await faultsOfObeying(11)).toEqual(['ada', 'ada/main']);
});
