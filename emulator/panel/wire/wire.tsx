import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { DecodingAnswer } from '../../control/routes/decode.ts';
import type { ChartRegion } from '../../firmware/chart.ts';
import type { Sale } from '../../training/practice-pos.ts';
import { Action, Toggle, Toolbar } from '../controls.tsx';
import { mark } from '../course/progress.ts';
import type { PanelEvent } from '../events.ts';
import { useAnswer } from '../hooks.ts';
import type { Session } from '../session.ts';
import { eventInWords, shapingInWords } from '../words.ts';
import { Frame } from './frame.tsx';

interface WireProps {
  session: Session;
  shown: PanelEvent | undefined;
  /** The sale that the shown event is part of. */
  sale: Sale | null;
  following: boolean;
  onPick(id: number | undefined): void;
}

const SOURCES: Partial<Record<PanelEvent['type'], string>> = { command: 'POS →', junk: 'POS →', swipe: '← card' };

/** A lesson sets its reader up over the line, but keys and settings are no POS's doing. */
function sourceOf({ type, source, message }: PanelEvent, scripted: boolean): string {
  const setUp = scripted && type === 'command' && /^(set|load) /.test(message);
  return source === 'operator' || setUp ? 'Page →' : (SOURCES[type] ?? type);
}

/** Text that settings have shaped is in no format that the decoder knows, and is not damaged either. */
function asText(decoding: DecodingAnswer): DecodingAnswer {
  const meaning = 'As the settings made it';
  const field = { name: 'text', role: 'clear', start: 0, end: decoding.content.length / 2, value: '', meaning };
  return { ...decoding, items: [{ kind: 'swipe', fields: [field], problem: null }] };
}

export function Wire({ session, shown, sale, following, onPick }: WireProps): JSX.Element {
  const { entry } = session;
  // A drill keeps its faults to itself, and shows the diagnosis only when asked.
  const inDrill = entry?.kind === 'drill';
  const events = session.events.filter(({ type }) => !(inDrill && type === 'fault') && !(entry && type === 'host'));
  const log = useRef<HTMLDivElement>(null);
  const request = {
    data: shown?.bytes,
    reply: shown?.reply,
    interface: shown?.interface,
    capsLock: sale?.wire.capsLock ?? session.reader.capsLock,
    layout: sale?.wire.layout ?? session.pos.host.layout,
    bdk: sale?.outcome?.bdk ?? session.pos.host.bdk,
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
  const shaping = damaged ? shapingInWords(sale) : undefined;
  const found = items.find((item) => item.problem)?.problem ?? items.flatMap((item) => item.warnings ?? [])[0];
  const problem = shaping ?? found?.message;
  const shapeless = shaping && answer?.items.some(({ kind }) => kind === 'junk');
  const arrived = (sale?.received.length ?? 0) / 2;
  const short = shown?.type === 'swipe' && arrived < (sale?.swipe?.size ?? 0);
  const command = shown?.type === 'command' ? shown.message : undefined;
  const row = (event: PanelEvent): JSX.Element => {
    const look = { class: event.bytes ? event.type : 'quiet', 'aria-current': event === shown };
    const stop = event === (shown ?? events.at(-1));
    return (
      <Action key={event.id} {...look} stop={stop} act={() => event.bytes && onPick(event.id)}>
        <b>{sourceOf(event, entry !== undefined)}</b>
        <span>
          {eventInWords(event, regions)}
          {event.times && <b> × {event.times}</b>}
        </span>
      </Action>
    );
  };
  const countHint = ({ newState }: ToggleEvent): void => {
    if (inDrill && newState === 'open') mark('drill', entry.name, { help: 'hints' });
  };

  return (
    <section class="box" aria-labelledby="wire-title" data-part="wire">
      <div class="title wrap">
        <h2 id="wire-title">
          The wire <span class="hint">What passes between the reader and the POS</span>
        </h2>
        <Toggle label="Follow" on={following} set={(on) => onPick(on ? undefined : shown?.id)} />
      </div>
      <div class="wire">
        <Toolbar ref={log} class="log" label="Traffic" aria-orientation="vertical">
          {events.map(row)}
        </Toolbar>
        {shown && answer ? (
          <Frame decoding={shapeless ? asText(answer) : answer} command={command} />
        ) : (
          <p class="empty hint pad">{error ?? 'Swipe a card or send a command, and its bytes appear here.'}</p>
        )}
      </div>
      {short && (
        <p class="warning diagnosis">The reader made these bytes, but {arrived} of them have reached the POS.</p>
      )}
      {problem && (
        <details key={session.scope} class="warning diagnosis" open={!inDrill} onToggle={countHint}>
          <summary>What is wrong with this swipe?{inDrill && ' (This counts as a hint.)'}</summary>
          {problem}
        </details>
      )}
    </section>
  );
}
