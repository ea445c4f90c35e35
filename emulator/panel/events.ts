import type { NumberedEvent } from '../control/answers.ts';

/** The page keeps only the newest events, so that its work does not grow with the traffic. */
const KEPT_EVENTS = 150;

export type PanelEvent = NumberedEvent & { times?: number };

/** A POS's command that repeats is counted in its earlier row, unless something else has happened in between. */
export function withEvents(old: PanelEvent[], fresh: PanelEvent[]): PanelEvent[] {
  const events = [...old];
  const isPoll = ({ type, source }: PanelEvent): boolean => type === 'command' && source === 'pos';
  for (const event of fresh) {
    const isTwin = ({ bytes, reply }: PanelEvent): boolean => bytes === event.bytes && reply === event.reply;
    const at = events.findLastIndex((each) => !isPoll(each) || isTwin(each));
    const twin = events[at];
    if (twin && isPoll(twin) && isPoll(event)) events[at] = { ...twin, times: (twin.times ?? 1) + 1 };
    else events.push(event);
  }
  return events.slice(-KEPT_EVENTS);
}
