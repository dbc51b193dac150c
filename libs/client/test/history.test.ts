import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it, vi } from 'vitest';
import { Client, folderIdentity, seenFolder, UnknownOutcomeError, type Transport } from '#client';
import { backUp, clientOn, dispatch, Host } from '#host';
import { DataFolder, rotateKey } from '#keys';
import { originOf, parseCheckpoint, signCheckpoint } from '#proofs';
import { KernelError, type Extension } from '#protocol';
import { committed, failure } from '../../../test/support/assertions.js';
import { initialisedFolder } from '../../../test/support/folder.js';
import { scratch } from '../../../test/support/scratch.js';
import { SeenFiles } from '../src/seen-files.js';

const NAME = 'ada/main';
const hosts: Host[] = [];
afterAll(() => Promise.all(hosts.map((host) => host.close())));

async function opened(data: string, log?: string) {
  hosts.push(await Host.open({ data, log, readModels: `sqlite:${join(scratch(), 'models.db')}` }));
  return hosts.at(-1)!;
}

/** A store, and its twin: restored from a backup at seq 1, with the same keys. */
async function twins() {
  const folder = initialisedFolder();
  folder.createKey('agent');
  const original = await opened(folder.path);
  await clientOn(original).createBranch(NAME);
  await clientOn(original).branch(NAME).grant('agent', { path: 'mine' });
  const { file } = await backUp({ data: folder.path }, join(scratch(), 'backup.db'));
  const twin = await opened(folder.path, `sqlite:${file}`);
  const line = { host: original, calls: [] as string[], alter: (answer: Extension) => answer };
  const remote = (as = 'agent', home?: DataFolder) => {
    const identity = folderIdentity(folder, as);
    const call = async (name: never, input: unknown) => {
      line.calls.push(name);
      const answer = await dispatch({ host: line.host, caller: identity.signer.key }, name, input);
      return name === 'extension' ? line.alter(answer) : answer;
    };
    const seen = home && new SeenFiles(home, identity.trust.deployment, identity.signer.key);
    return new Client({ ...identity, seen }, { call, close: async () => {} } as unknown as Transport, 0);
  };
  const others = async (host: Host, commits: number) => {
    const branch = clientOn(host).branch(NAME);
    for (let count = 0; count < commits; count++) committed(await branch.put('theirs/x', count));
  };
  return { folder, original, twin, line, remote, others };
}

async function expectRefusal(work: PromiseLike<unknown>) {
  expect(await failure(work)).toMatchObject({
    code: 'UntrustedAnswer',
    message: expect.stringMatching(/does not extend.*ck forget/),
  });
}

describe("a client's memory of a history", () => {
  it('asks for no proof of its own commits, and for one after any number of others', async () => {
    const { original, line, remote, others } = await twins();
    const branch = remote().branch(NAME);
    await branch.head();
    line.calls = [];
    for (const value of [1, 2, 3]) committed(await branch.put('mine/a', value));
    committed(await branch.update((draft) => draft.put('mine/a', 4)));
    expect(line.calls).not.toContain('extension');
    await others(original, 70);
    line.calls = [];
    expect(await branch.get('mine/a')).toBe(4);
    await branch.head();
    expect(line.calls).toEqual(['record', 'extension', 'branch']);
  });

  it.each([
    ['shorter', 0],
    ['as long', 2],
    ['longer', 6],
  ])('refuses a history that is %s and lacks the head that it read or wrote', async (_, commits) => {
    const { original, twin, line, remote, others } = await twins();
    const [reader, writer] = [remote().branch(NAME), remote().branch(NAME)];
    await writer.put('mine/a', 1);
    await writer.put('mine/a', 2);
    await reader.head();
    await others(twin, commits);
    line.host = twin;
    for (const branch of [reader, writer]) {
      await expectRefusal(branch.get('mine/a'));
      await expectRefusal(branch.list('mine'));
      await expectRefusal(branch.put('mine/a', 3));
    }
    expect((await clientOn(twin).branch(NAME).head()).seq).toBe(1 + commits);
    line.host = original;
    committed(await writer.put('mine/a', 3));
  });

  it('refuses a receipt from the other history, whether it is earlier or later than its own head', async () => {
    const { original, twin, line, remote, others } = await twins();
    const there = clientOn(twin, 'agent').branch(NAME);
    const early = committed(await there.put('mine/a', 1));
    await others(twin, 5);
    const late = committed(await there.put('mine/a', 2));
    const branch = remote().branch(NAME);
    const own = committed(await branch.put('mine/a', 3));
    await others(original, 2);
    await branch.head();
    expect(await branch.outcome(own.id)).toEqual(own);
    line.host = twin;
    for (const { id } of [early, late]) await expectRefusal(branch.outcome(id));
  });

  it('refuses the next commit of the other history by its parent, also with no right to a proof', async () => {
    const { twin, line, remote, others } = await twins();
    const client = remote();
    committed(await client.branch(NAME).put('mine/a', 1));
    await others(twin, 1);
    const envelope = await clientOn(twin, 'agent')
      .branch(NAME)
      .sign({ operations: [{ op: 'put', path: 'mine/a', value: 2 }] });
    line.host = twin;
    line.alter = () => {
      throw new KernelError('Forbidden', 'No proof for this key.');
    };
    await expectRefusal(client.submit(envelope));
    expect((await clientOn(twin).branch(NAME).head()).seq).toBe(3);
  });

  it('takes no signed word for it: the proof must hold', async () => {
    const { folder, twin, line, remote, others } = await twins();
    const [reader, writer] = [remote().branch(NAME), remote().branch(NAME)];
    const own = committed(await writer.put('mine/a', 1));
    await reader.head();
    const { skeleton } = await writer.audit.inclusion(own.id);
    committed(await clientOn(twin, 'agent').branch(NAME).put('mine/a', 2));
    await others(twin, 3);
    line.host = twin;
    line.alter = (answer) => ({ ...answer, commit: answer.commit && { ...answer.commit, skeleton } });
    await expectRefusal(writer.head());
    line.alter = (answer) => ({ ...answer, commit: undefined, consistency: [] });
    for (const branch of [reader, writer]) await expectRefusal(branch.head());

    const origin = originOf(folder.trust().deployment, NAME);
    line.alter = (answer) => ({
      ...answer,
      checkpoint: signCheckpoint(origin, parseCheckpoint(answer.checkpoint)!, folder.signer('agent')),
    });
    expect((await failure(remote().branch(NAME).head())).message).toContain('checkpoint key');
  });

  it('says that the outcome is unknown when an outage comes between a receipt and its proof', async () => {
    const { original, line, remote, others } = await twins();
    const client = remote();
    await client.branch(NAME).head();
    await others(original, 1);
    const envelope = await clientOn(original, 'agent')
      .branch(NAME)
      .sign({ operations: [{ op: 'put', path: 'mine/a', value: 1 }] });
    line.alter = () => {
      throw new KernelError('Unavailable', 'Down.');
    };
    expect(await failure(client.submit(envelope))).toBeInstanceOf(UnknownOutcomeError);
    line.alter = (answer) => answer;
    expect(committed(await client.submit(envelope)).head.seq).toBe(3);
  });

  it('follows racing writers and a rotated checkpoint key without a false alarm', async () => {
    const { folder, original, remote } = await twins();
    const branches = [remote(), remote(), remote('admin')].map((client) => client.branch(NAME));
    const count = (branch: (typeof branches)[0]) =>
      branch.update(async (draft) => draft.put('mine/n', ((await draft.get('mine/n')) ?? 0) + 1));
    const round = () => Promise.all(branches.flatMap((each) => [count(each), each.head(), count(each)]));
    await round();
    rotateKey(folder, 'checkpoint', 0);
    original.custody(true);
    await round();
    expect(await branches[0]!.get('mine/n')).toBe(12);
  });

  it('remembers across runs, and accepts a deliberate restore once told to forget', async () => {
    const { twin, line, remote, others } = await twins();
    const home = new DataFolder(scratch());
    const first = remote('agent', home);
    await first.branch(NAME).put('mine/a', 1);
    await first.close();
    await others(twin, 4);
    line.host = twin;
    const second = remote('agent', home);
    await expectRefusal(second.branch(NAME).head());
    await second.branch(NAME).audit.forget();
    committed(await second.branch(NAME).put('mine/a', 2));
    await second.close();
    expect((await remote('agent', home).branch(NAME).head()).seq).toBe(6);

    const path = join(seenFolder(home, NAME), readdirSync(seenFolder(home, NAME))[0]!);
    writeFileSync(path, readFileSync(path).subarray(0, 40));
    expect((await failure(remote('agent', home).branch(NAME).head())).message).toContain('ck forget');
  });

  it('warns, and goes on, where the folder cannot be written', async () => {
    const { folder, remote } = await twins();
    const home = new DataFolder(scratch());
    const client = remote('agent', home);
    committed(await client.branch(NAME).put('mine/a', 1));
    cpSync(folder.trustPath, join(home.path, 'seen'));
    const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    await client.close();
    expect(warning.mock.calls).toEqual([[expect.stringContaining('remember: false')]]);
    warning.mockRestore();
  });
});
