import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { DecodingAnswer } from '../../control/routes/decode.ts';
import type { ChartRegion } from '../../firmware/chart.ts';
import { moveWithArrows, useAnswer } from '../hooks.ts';
import type { Host } from '../payment/shop.ts';
import type { PanelEvent, Session } from '../session.ts';
import { eventInWords } from '../words.ts';
import { Frame } from './frame.tsx';

interface WireProps {
  session: Session;
  shown: PanelEvent | undefined;
  following: boolean;
  onPick(id: number | undefined): void;
  host: Host;
  /** A drill keeps its faults to itself, and gives the diagnosis only when asked. */
  inDrill: boolean;
}

const SOURCES: Partial<Record<PanelEvent['type'], string>> = { command: 'POS →', junk: 'POS →', swipe: '← card' };

export function Wire({ session, shown, following, onPick, host, inDrill }: WireProps): JSX.Element {
  const events = session.events.filter(({ type }) => !inDrill || type !== 'fault');
  const log = useRef<HTMLDivElement>(null);
  const request = {
    data: shown?.bytes,
    reply: shown?.reply,
    interface: shown?.interface,
    capsLock: shown?.capsLock,
    ...host,
  };
  // The fields show what was really sent. Undoing the damage is what finds its cause.
  const { answer, error } = useAnswer<DecodingAnswer>(shown && 'decode', { ...request, strict: true });
  const damaged = shown?.type === 'swipe' && answer?.items.some((item) => item.problem || item.warnings?.length);
  const { answer: repaired } = useAnswer<DecodingAnswer>(damaged ? 'decode' : undefined, request);
  const { answer: regions = [] } = useAnswer<ChartRegion[]>('machine');
  useLayoutEffect(() => {
    if (following) log.current?.scrollTo(0, log.current.scrollHeight);
  }, [session.events, following, answer]);
  const items = damaged ? [repaired, answer].flatMap((each) => each?.items ?? []) : [];
  const problem = items.find((item) => item.problem)?.problem ?? items.flatMap((item) => item.warnings ?? [])[0];
  const stop = shown ?? events.at(-1);

  return (
    <section class="box" aria-labelledby="wire-title">
      <div class="title">
        <h2 id="wire-title">
          The wire <span class="hint">What passes between the reader and the POS</span>
        </h2>
        <label class="inline">
          <input type="checkbox" checked={following} onChange={() => onPick(following ? shown?.id : undefined)} />{' '}
          Follow
        </label>
      </div>
      <div class="wire">
        <div class="history">
          <div
            ref={log}
            class="log"
            role="toolbar"
            aria-orientation="vertical"
            aria-label="Traffic"
            onKeyDown={moveWithArrows}
          >
            {events.map((event) => (
              <button
                key={event.id}
                type="button"
                class={event.bytes ? event.type : 'quiet'}
                aria-current={event === shown}
                tabIndex={event === stop ? 0 : -1}
                onClick={() => event.bytes && onPick(event.id)}
              >
                <span class="source">{SOURCES[event.type] ?? event.type}</span>
                <span>{eventInWords(event, regions)}</span>
              </button>
            ))}
          </div>
        </div>
        {shown && answer ? (
          <Frame decoding={answer} command={shown.type === 'command' ? shown.message : undefined} />
        ) : (
          <p class="empty">{error ?? 'Swipe a card or send a command, and its bytes appear here.'}</p>
        )}
      </div>
      {problem && (
        <details class="warning diagnosis" open={!inDrill}>
          <summary>What is wrong with this swipe?</summary>
          {problem.message}
        </details>
      )}
    </section>
  );
}
