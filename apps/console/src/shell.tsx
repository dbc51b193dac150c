import { useEffect, useRef, type ReactNode } from 'react';
import { trustedKey } from '#protocol';
import { useKernel } from './data/context.js';
import { span, visible } from './format.js';
import icon from './icon.svg';
import { signOut } from './login/credential.js';
import { BranchPage, isBranchPage } from './pages/branch/branch-page.js';
import { Branches } from './pages/branches.js';
import { Operations } from './pages/operations/operations.js';
import { ReviewEverywhere } from './pages/review-everywhere.js';
import { Empty, Guard, Outage } from './parts/states.js';
import { Principal } from './parts/text.js';
import { ThemeButton } from './parts/theme.js';
import { href, useRoute, type Route } from './route.js';

const SECTIONS = [
  ['', 'Branches'],
  ['queue', 'Review queue'],
  ['operations', 'Operations'],
] as const;

function Page({ page, params }: Route): ReactNode {
  if (page === '') return <Branches params={params} />;
  if (page === 'queue') return <ReviewEverywhere />;
  if (page === 'operations') return <Operations />;
  if (isBranchPage(page) && params.branch)
    return <BranchPage key={params.branch} name={params.branch} page={page} params={params} />;
  return (
    <Empty title="There is no such page">
      Go to <a href={href('')}>the branches</a>.
    </Empty>
  );
}

/** `/` goes to the page's search box, unless something is being typed. */
function focusSearch(event: KeyboardEvent): void {
  if (event.key !== '/' || event.target instanceof HTMLInputElement || event.ctrlKey || event.metaKey) return;
  const search = document.querySelector<HTMLInputElement>('input[type=search]');
  if (search) event.preventDefault();
  search?.focus();
}

export function Shell(): ReactNode {
  const { client, trust, outage, now } = useKernel();
  const route = useRoute();
  const { page, params } = route;
  const main = useRef<HTMLElement>(null);
  const section = SECTIONS.find(([name]) => name === page) ?? SECTIONS[0];
  const ends = trustedKey(trust, client.key, now)?.notAfter;
  const title = params.branch ? visible(params.branch) : section[1];

  useEffect(() => {
    addEventListener('keydown', focusSearch);
    return () => removeEventListener('keydown', focusSearch);
  }, []);
  useEffect(() => {
    // The link that was followed may be gone, which would send the keyboard back to the top.
    if (document.activeElement === document.body) main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [page, params.branch, params.id]);

  return (
    <>
      <title>{`${title} · Continuity Kernel`}</title>
      <button className="skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <header className="top">
        <span className="brand" title={`Deployment ${trust.deployment}`}>
          <img src={icon} alt="" width="20" height="20" /> Continuity Kernel
        </span>
        <nav aria-label="Sections">
          {SECTIONS.map(([name, label]) => (
            <a key={name} href={href(name)} aria-current={name === section[0] ? 'page' : undefined}>
              {label}
            </a>
          ))}
        </nav>
        <span className="who">
          <span className={`beat ${outage === undefined ? 'good' : 'bad'}`}>
            {outage === undefined ? 'Live' : 'Offline'}
          </span>
          <span className="roomy">
            <Principal did={client.key} />
            {ends !== undefined && <span className="dim"> · {span(ends - now)} left</span>}
          </span>
          <ThemeButton />
          <button className="quiet" onClick={() => signOut()}>
            Sign out
          </button>
        </span>
      </header>
      <main ref={main} tabIndex={-1}>
        {outage !== undefined && <Outage />}
        <Guard place={href(page, params)}>
          <Page {...route} />
        </Guard>
      </main>
    </>
  );
}
