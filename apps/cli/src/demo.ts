import type { Client } from '#client';
import { clientOn, Host } from '#host';
import { DataFolder } from '#keys';
import type { Outcome, Policy } from '#protocol';

const BRANCH = 'ada/main';
const POLICY: Policy = {
  rules: [
    {
      name: 'review profile changes',
      when: "changes.exists(c, c.component == 'profile')",
      decision: 'Quarantine',
    },
  ],
};

/** `afterwards` is read back from the store, so the narration cannot drift from what happened. */
export interface Scene {
  title: string;
  story: string;
  outcome: Outcome;
  afterwards: string;
}

async function* scenes(clients: Record<'admin' | 'planner' | 'scraper', Client>): AsyncGenerator<Scene> {
  const admin = clients.admin.branch(BRANCH);
  const planner = clients.planner.branch(BRANCH);
  const scraper = clients.scraper.branch(BRANCH);
  const holds = async (path: string): Promise<string> =>
    `${path} holds ${JSON.stringify(await admin.get(path)) ?? 'nothing'}`;

  await clients.admin.createBranch(BRANCH, { writer: 'planner' });
  await admin.grant('scraper', { path: 'memory' });
  await admin.setPolicy(POLICY);
  const seen = await scraper.head();

  const envelope = await planner.sign({
    operations: [
      { op: 'put', path: 'memory/city', value: 'Lisbon' },
      { op: 'effect', connector: 'email', payload: { subject: 'Welcome to Lisbon' } },
    ],
  });
  yield {
    title: 'A commit',
    story: 'The planner signs one proposal: remember that Ada lives in Lisbon, and send her an email.',
    outcome: await clients.planner.submit(envelope),
    afterwards: `${await holds('memory/city')}. The record and the email's intent were committed together.`,
  };

  yield {
    title: 'A lost race',
    story: `The scraper read the branch at seq ${seen.seq}, before that commit, and now proposes "Paris".`,
    outcome: await scraper.put('memory/city', 'Paris', { expect: seen }),
    afterwards: `${await holds('memory/city')}.`,
  };

  const grant = { principal: clients.scraper.key, actions: ['*'], prefix: '' };
  const scraperPaths = async (): Promise<string> =>
    (await admin.rules()).grants
      .filter(({ principal }) => principal === grant.principal)
      .map(({ prefix }) => prefix || 'everything')
      .join(', ');
  yield {
    title: 'A refused self-grant',
    story: 'The scraper proposes to give itself every right on the branch.',
    outcome: await scraper.propose({ authority: [{ op: 'grant', grant }] }),
    afterwards: `Its grants cover: ${await scraperPaths()}.`,
  };

  yield {
    title: 'A quarantine',
    story: "The planner changes Ada's allergies, and a policy rule wants profile changes reviewed.",
    outcome: await planner.put('profile/allergies', []),
    afterwards: `${await holds('profile/allergies')}. Waiting for review: ${(await admin.quarantine.list()).length}.`,
  };

  const requirements = [{ type: 'evaluator', provider: 'fact-checker' }] as const;
  yield {
    title: 'A deferral',
    story: 'The scraper wants a fact checker to vouch for a claim, and none is running.',
    outcome: await scraper.put('memory/job', 'astronaut', { requirements }),
    afterwards: `${await holds('memory/job')}. The change can be resubmitted later.`,
  };

  const emails = async (): Promise<number> =>
    (await admin.log()).reduce((sum, { effects }) => sum + effects, 0);
  yield {
    title: 'A harmless retry',
    story: 'The planner thinks that its first reply was lost, and sends the very same bytes again.',
    outcome: await clients.planner.submit(envelope),
    afterwards: `The head is at seq ${(await admin.head()).seq}. Emails accepted: ${await emails()}.`,
  };
}

/** On a host of its own, so that no `CK_*` setting can point it at a real log. */
export async function* playScenes(data: string): AsyncGenerator<Scene> {
  const folder = new DataFolder(data);
  folder.initialise();
  folder.createKey('planner');
  folder.createKey('scraper');
  const host = await Host.open({ data });
  try {
    yield* scenes({
      admin: clientOn(host),
      planner: clientOn(host, 'planner'),
      scraper: clientOn(host, 'scraper'),
    });
  } finally {
    await host.close();
  }
}
