import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { verify } from 'continuity-kernel/verify';
import { describe, expect, it } from 'vitest';
import { clientOn, fsck, Host, open } from '#host';
import { factSchema, kindSchema } from '#protocol';
import { META_STREAM } from '#runtime';
import { committed, failure } from '../support/assertions.js';
import { scratch } from '../support/scratch.js';
import { answersOf } from './answers.mjs';

const STORES = 'test/release/stores';

describe.each(readdirSync(STORES))('the store %s', (name) => {
  const { files, answers } = JSON.parse(gunzipSync(readFileSync(join(STORES, name))).toString());
  function unpacked() {
    const data = scratch();
    for (const [file, bytes] of Object.entries<string>(files)) {
      mkdirSync(dirname(join(data, file)), { recursive: true });
      writeFileSync(join(data, file), bytes, 'base64');
    }
    return data;
  }

  it('holds every kind of event', async () => {
    const host = await Host.open({ data: unpacked() });
    const kinds = new Set<string>();
    for (
      let page = await host.log.readAll(undefined, 100);
      page.length > 0;
      page = await host.log.readAll(page.at(-1)!.position, 100)
    ) {
      for (const { type, data } of page) {
        const { record, receipt } = JSON.parse(Buffer.from(data).toString().split('\n')[0]!);
        for (const kind of [type, record?.fact.type, receipt?.type, receipt?.proposal?.kind, receipt?.action])
          kinds.add(kind);
        if (record && !record.command) kinds.add('automatic retention');
      }
    }
    await host.close();
    const expected = [
      ...[
        'Commit',
        'Reject',
        'Quarantine',
        'Defer',
        'Chunk',
        'Prepare',
        'Fence',
        'Retarget',
        'Abort',
        'PreparationReceiptV1',
        'ActivationReceiptV1',
        'automatic retention',
      ],
      ...kindSchema.options,
      ...factSchema.options.map(({ shape }) => shape.type.value),
    ];
    expect(expected.filter((kind) => !kinds.has(kind))).toEqual([]);
  });

  it('opens, answers as it did, replays, verifies and takes a new commit', async () => {
    const host = await Host.open({ data: unpacked() });
    const ck = clientOn(host);
    expect(await answersOf(ck)).toMatchObject(answers);
    await ck.replay();
    expect(await answersOf(ck)).toMatchObject(answers);
    expect(await fsck(host)).toMatchObject({ ok: true, faults: [], unreplayed: [] });
    for (const name of ['ada/main', 'ada/fork', 'idle/main']) {
      const { levels } = await verify(ck.branch(name).audit.export(), host.trust);
      expect(levels).toEqual({ structural: true, attested: true, replay: true, inclusion: true });
    }
    committed(await ck.branch('ada/main').put('memory/today', true));
    await host.close();
  });

  it('is refused once a newer release has marked it', async () => {
    const data = unpacked();
    const host = await Host.open({ data });
    await host.log.append(META_STREAM, 1, [{ type: 'Deployment', data: Buffer.from('{"format":999}') }]);
    await host.close();
    expect((await failure(open({ data }))).message).toMatch(/format 999.*Upgrade/);
  });
});
