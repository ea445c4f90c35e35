import { useEffect, useRef, useState } from 'preact/hooks';
import type { EventPage, ReaderAnswer } from '../control/answers.ts';
import type { PageAnswer } from '../control/routes/lessons.ts';
import type { PosAnswer } from '../control/routes/practice.ts';
import { api, inWords, STANDALONE } from './api.ts';
import type { Entry } from './course/catalogue.tsx';
import { type PanelEvent, withEvents } from './events.ts';
import { load, save } from './storage.ts';

const BREATH_MS = 60;
const RETRY_MS = 700;

export interface Session {
  reader: ReaderAnswer;
  pos: PosAnswer;
  /** When `reader` was fetched, on the page's clock. */
  at: number;
  events: PanelEvent[];
  instance: string;
  /** Tells this reader from any other, in this run of the emulator or another. */
  scope: string;
  /** The lesson or the drill that is going on, and the page of it that was played last. */
  entry?: Entry | undefined;
  page: PageAnswer | undefined;
  showPage(page: PageAnswer): void;
  /** Calls a route of the reader. A refusal is shown, and gives undefined. */
  act<Answer>(route: string, body?: object, method?: string): Promise<Answer | undefined>;
  /** Makes a reader through this route, and watches it. A lesson or a drill keeps the reader that it has. */
  open(path: string, body?: object, abandoned?: AbortSignal): Promise<{ id: string; resumed: boolean } | undefined>;
  /** Goes back to the usual reader, if the page is on that of a lesson or a drill. */
  leaveExercise(): void;
  watch(id: string): void;
}

/** What a reload must not lose. `madeBy` is the route through which this page made the reader. */
interface Place {
  id: string;
  instance?: string | undefined;
  madeBy?: string | undefined;
}

function pause(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

async function anyReader(): Promise<string> {
  const [first] = await api<ReaderAnswer[]>('GET', 'readers');
  return (first ?? (await api<ReaderAnswer>('POST', 'readers', { tcp: 0 }))).id;
}

/** Follows one reader through the control API, across reloads of the page and restarts of the emulator. */
export function useSession(): { session?: Session; outage: string; notice: string; dismiss(): void } {
  const place = useRef<Place>({ id: 'default', ...load<Place>('sessionStorage', 'place') }).current;
  const [id, setId] = useState(place.id);
  const [watched, setWatched] = useState<Pick<Session, 'reader' | 'pos' | 'at' | 'events' | 'instance'>>();
  const [page, showPage] = useState<PageAnswer>();
  const [outage, setOutage] = useState('');
  const [notice, setNotice] = useState('');
  const move = (to: Place): void => {
    save('sessionStorage', 'place', Object.assign(place, { madeBy: undefined }, to));
    setId(to.id);
  };

  useEffect(() => {
    const left = new AbortController();
    const get = <Answer>(path: string): Promise<Answer> => api('GET', path, undefined, left.signal);
    let events: PanelEvent[] = [];
    let seen = 0;
    const turn = async (): Promise<void> => {
      const instance = STANDALONE ? 'page' : (await get<{ instance: string }>('instance')).instance;
      if (instance !== (place.instance ?? instance)) {
        [events, seen] = [[], 0];
        setNotice('The emulator restarted. This is its new reader.');
        return move({ id: 'default', instance });
      }
      move({ ...place, instance });
      const pos = await get<PosAnswer>(`readers/${id}/practice-pos`);
      const reader = await get<ReaderAnswer>(`readers/${id}`);
      // A reset between the two requests of the last turn leaves events from before it.
      if (seen < reader.lastEvent || events.some((event) => event.id <= pos.lastBeforeReset)) {
        const fresh = await get<EventPage>(`readers/${id}/events?after=${seen}`);
        // Later events wait for the next turn, so that the reader is never shown behind its own history.
        const isShown = (event: PanelEvent): boolean => event.id > pos.lastBeforeReset && event.id <= reader.lastEvent;
        events = withEvents(events.filter(isShown), fresh.events.filter(isShown));
        seen = reader.lastEvent;
      }
      if (left.signal.aborted) return;
      setWatched({ reader, pos, at: performance.now(), events, instance });
      setOutage('');
      await pause(BREATH_MS);
      await get(`readers/${id}/practice-pos?version=${pos.version}&waitMs=20000`);
    };
    const follow = async (): Promise<void> => {
      while (!left.signal.aborted && place.id === id) {
        await turn().catch(async (error) => {
          if (left.signal.aborted || place.id !== id) return;
          if (error.code === 'NOT_FOUND') {
            if (id !== 'default') setNotice(`The reader ${id} was removed. This is another one.`);
            move({ id: await anyReader().catch(() => id) });
          } else setOutage(inWords(error));
          await pause(RETRY_MS);
        });
      }
    };
    void follow();
    return () => left.abort();
  }, [id]);

  const attempt = <Answer>(method: string, path: string, body?: object): Promise<Answer | undefined> => {
    setNotice('');
    return api<Answer>(method, path, body).catch((error) => void setNotice(inWords(error)));
  };
  /** A reader that this page made goes when the page moves on from it. */
  const watch = (next: string, madeBy?: string): void => {
    if (place.madeBy) api('DELETE', `readers/${place.id}`).catch(() => undefined);
    move({ id: next, madeBy });
  };
  const session: Session | undefined = watched && {
    ...watched,
    scope: `${watched.instance} ${watched.reader.id}`,
    page,
    showPage,
    watch,
    leaveExercise: () => place.madeBy && place.madeBy !== 'readers' && watch('default'),
    act: (route, body, method = 'POST') => attempt(method, `readers/${id}/${route}`, body),
    async open(path, body, abandoned) {
      if (!body && place.madeBy === path) return { id: place.id, resumed: true };
      const made = await attempt<ReaderAnswer>('POST', path, body);
      if (!made) return undefined;
      if (abandoned?.aborted) return void attempt('DELETE', `readers/${made.id}`);
      watch(made.id, path);
      return { id: made.id, resumed: false };
    },
  };
  return { session, outage, notice, dismiss: () => setNotice('') };
}
