import { Action } from './controls.tsx';
import './styles/base.css';
import './styles/device.css';
import './styles/wire.css';
import './styles/tools.css';
import './styles/chart.css';
import './styles/payment.css';
import './styles/course.css';
import './styles/decoder.css';
import { type JSX, render } from 'preact';
import { useState } from 'preact/hooks';
import type { ReaderAnswer } from '../control/answers.ts';
import type { PageAnswer } from '../control/routes/lessons.ts';
import { isStandalone } from './api.ts';
import { Catalogue, entryAt, Summary, useCourse } from './course/catalogue.tsx';
import { Guide } from './course/guide.tsx';
import { Decoder } from './decoder/decoder.tsx';
import { keepFocus } from './focus.ts';
import { useAnswer } from './hooks.ts';
import { hrefOf, type Link, useLink } from './link.ts';
import { type Session, useSession } from './session.ts';
import { INTERFACE_WORDS } from './words.ts';
import { Workbench } from './workbench.tsx';

const VIEWS = { '': 'Practice', lessons: 'Lessons and drills', summary: 'Summary', decode: 'Decode a swipe' };
const LEVEL_WORDS = [
  'out of keys',
  'not encrypting',
  'has keys, not encrypting',
  'encrypting',
  'unlocked for each swipe',
];

function viewOf({ view = '' }: Link): string {
  return Object.hasOwn(VIEWS, view) ? view : '';
}

function Badges({ session }: { session: Session }): JSX.Element {
  const { reader } = session;
  const { answer: readers = [reader] } = useAnswer<ReaderAnswer[]>(
    'readers',
    undefined,
    `${session.scope} ${reader.interface}`,
  );
  return (
    <div class="summary wrap">
      <span class={reader.level > 2 ? 'badge success' : 'badge warning'}>
        Level {reader.level} · {LEVEL_WORDS[reader.level]}
      </span>
      {isStandalone() ? (
        <span class="badge">{INTERFACE_WORDS[reader.interface]} reader</span>
      ) : (
        <>
          {(reader.tcp ?? reader.pty ?? reader.device ?? reader.rfc2217 ?? reader.usbip) && (
            <span class="badge">
              {[reader.tcp && `TCP ${reader.tcp}`, `${reader.hosts} connected`].filter(Boolean).join(' · ')}
            </span>
          )}
          <select
            aria-label="Reader"
            value={reader.id}
            onChange={({ currentTarget }) => session.watch(currentTarget.value)}
          >
            {readers.map((each) => (
              <option key={each.id} value={each.id}>
                {each.id} · {INTERFACE_WORDS[each.interface]}
              </option>
            ))}
          </select>
        </>
      )}
    </div>
  );
}

/** Every view stays in the page, so that a look at another loses nothing. */
function Views({ session, link }: { session: Session; link: Link }): JSX.Element {
  const [page, setPage] = useState<PageAnswer>();
  const course = useCourse(session);
  const view = viewOf(link);
  const entry = course && entryAt(course, link);
  return (
    <main>
      <div hidden={view !== ''}>
        {course && <Guide session={session} course={course} link={link} onPage={setPage} />}
        <Workbench session={session} entry={entry} page={entry && page} />
      </div>
      {view === 'lessons' && course && <Catalogue course={course} />}
      {view === 'summary' && course && <Summary course={course} />}
      <div hidden={view !== 'decode'}>
        <Decoder />
      </div>
    </main>
  );
}

function App(): JSX.Element {
  const { session, outage, notice, dismiss } = useSession();
  const link = useLink();
  return (
    <>
      <header class="wrap">
        <h1>SecureMag {isStandalone() ? 'trainer' : 'emulator'}</h1>
        <nav>
          {Object.entries(VIEWS).map(([view, name]) => (
            <a key={view} href={hrefOf({ ...link, view })} aria-current={view === viewOf(link) ? 'page' : undefined}>
              {name}
            </a>
          ))}
        </nav>
        {session && viewOf(link) === '' && <Badges session={session} />}
      </header>
      <div class="notices" role="alert">
        {outage && <p class="warning">{outage}</p>}
        {notice && !outage && (
          <p class="warning">
            {notice} <Action name="Dismiss" act={dismiss} />
          </p>
        )}
      </div>
      {session && <Views session={session} link={link} />}
    </>
  );
}

export function showPanel(): void {
  const root = document.getElementById('panel') as HTMLElement;
  keepFocus(root);
  render(<App />, root);
}
