// The trainer's emulator goes when its page is reloaded. So the tab keeps the requests that changed it, and their times,
// and a reloaded page makes them again with the same seed.
import type { Fleet } from '../../control/fleet.ts';
import { ManualClock, TIMER_CLOCK } from '../../firmware/clock.ts';
import { load, save } from '../storage.ts';

type Answer = (path: string, init: RequestInit) => Response | Promise<Response>;

interface Past {
  seed: number;
  start: number;
  requests: { ms: number; path: string; method?: string; body?: BodyInit | null }[];
}

const MOST_REQUESTS = 2000;
const TICK_MS = 20;
const past = load<Past>('sessionStorage', 'past') ?? { seed: Date.now() % 2 ** 31, start: Date.now(), requests: [] };
export const { seed } = past;
// Real time is a manual clock that follows the time of day, so that the past can go by at once.
const clock = new ManualClock();
Object.assign(TIMER_CLOCK, { now: clock.now.bind(clock), after: clock.after.bind(clock) });

/** Gives the function that answers requests from now on. */
export async function replay(answer: Answer, fleet: Fleet): Promise<Answer> {
  const catchUp = (ms = Date.now() - past.start): void => clock.advance(Math.max(ms - clock.now(), 0));
  for (const { ms, path, ...init } of past.requests) {
    catchUp(ms);
    // A swipe is answered only once it has left, which may be after a later request.
    const reader = fleet.list().find(({ id }) => path === `readers/${id}/swipe`)?.reader;
    await Promise.race([new Promise((resolve) => reader?.once('swipe', resolve)), answer(`api/${path}`, init)]);
  }
  catchUp();
  setInterval(() => catchUp(), TICK_MS);

  return (address, { method, body, ...init }) => {
    const path = address.replace(/^api\//, '');
    const changes = method !== 'GET' && /^(readers|lessons|drills)/.test(path);
    // A card that was typed in could be a real one.
    const typedCard = path.endsWith('/swipe') && /"track1"/.test(`${body}`);
    if (changes && !typedCard) {
      if (method === 'DELETE') past.requests = past.requests.filter((each) => !each.path.startsWith(`${path}/`));
      past.requests.push({ ms: clock.now(), path, method, body });
      save('sessionStorage', 'past', past.requests.length > MOST_REQUESTS ? undefined : past);
    }
    return answer(address, { method, body, ...init });
  };
}
