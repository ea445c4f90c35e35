import './styles/base.css';
import './styles/device.css';
import './styles/wire.css';
import './styles/tools.css';
import './styles/chart.css';
import './styles/payment.css';
import './styles/course.css';
import './styles/decoder.css';
import { type JSX, render } from 'preact';
import type { ReaderAnswer } from '../control/answers.ts';
import { STANDALONE } from './api.ts';
import { Action, optionsOf } from './controls.tsx';
import { Catalogue, entryAt, Summary, useCourse } from './course/catalogue.tsx';
import { Guide } from './course/guide.tsx';
import { Decoder } from './decoder/decoder.tsx';
import { keepFocus } from './focus.ts';
import { useAnswer } from './hooks.ts';
import { current, hrefOf, type Link } from './link.ts';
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

/** Where the page has a server, there are ports, and other readers to choose. */
function Badges({ session: { reader, scope, watch } }: { session: Session }): JSX.Element {
  const { level, interface: name, tcp, hosts } = reader;
  const { answer: all = [reader] } = useAnswer<ReaderAnswer[]>('readers', undefined, `${scope} ${name}`);
  const names = Object.fromEntries(all.map((each) => [each.id, `${each.id} · ${INTERFACE_WORDS[each.interface]}`]));
  const hasPort = tcp ?? reader.pty ?? reader.device ?? reader.rfc2217 ?? reader.usbip;
  const chooser = (
    <select aria-label="Reader" value={reader.id} onChange={({ currentTarget }) => watch(currentTarget.value)}>
      {optionsOf(Object.keys(names), names)}
    </select>
  );
  return (
    <div class="wrap">
      <span class={level > 2 ? 'badge success' : 'badge warning'}>{`Level ${level} · ${LEVEL_WORDS[level]}`}</span>
      {hasPort && <span class="badge">{`${tcp ? `TCP ${tcp} · ` : ''}${hosts} connected`}</span>}
      {STANDALONE ? <span class="badge">{INTERFACE_WORDS[name]} reader</span> : chooser}
    </div>
  );
}

/** Every view stays in the page, so that a look at another loses nothing. */
function Views({ session, link, view }: { session: Session; link: Link; view: string }): JSX.Element {
  const course = useCourse(session);
  const entry = course && entryAt(course, link);
  const practice = { ...session, entry, page: entry && session.page };
  return (
    <main>
      <div hidden={view !== ''}>
        {course && <Guide session={practice} course={course} link={link} />}
        <Workbench session={practice} />
      </div>
      {view === 'lessons' && course && <Catalogue course={course} />}
      {view === 'summary' && course && <Summary course={course} />}
      <div hidden={view !== 'decode'}>
        <Decoder />
      </div>
    </main>
  );
}

function App({ link }: { link: Link }): JSX.Element {
  const { session, outage, notice, dismiss } = useSession();
  const shown = link.view && Object.hasOwn(VIEWS, link.view) ? link.view : '';
  return (
    <>
      <header class="wrap">
        <h1>SecureMag {STANDALONE ? 'trainer' : 'emulator'}</h1>
        <nav>
          {Object.entries(VIEWS).map(([view, name]) => (
            <a key={view} href={hrefOf({ ...link, view })} aria-current={view === shown ? 'page' : undefined}>
              {name}
            </a>
          ))}
        </nav>
        {session && shown === '' && <Badges session={session} />}
      </header>
      {/* A click on Dismiss leaves the focus on the control that was refused. */}
      <div class="notices" role="alert">
        {outage && <p class="warning">{outage}</p>}
        {notice && !outage && (
          <p class="warning">
            {notice} <Action name="Dismiss" act={dismiss} onMouseDown={(event) => event.preventDefault()} />
          </p>
        )}
      </div>
      {session && <Views session={session} link={link} view={shown} />}
    </>
  );
}

export function showPanel(): void {
  const root = document.getElementById('panel') as HTMLElement;
  keepFocus(root);
  const draw = (): void => render(<App link={current()} />, root);
  // The page shows the progress, which any tab may change.
  addEventListener('storage', draw);
  addEventListener('hashchange', () => {
    draw();
    // A step scrolls to what it is about.
    if (!current().step || current().view) scrollTo(0, 0);
  });
  draw();
}
