import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { textOf } from '../../../protocol/card/card.ts';
import type { PerTrack } from '../../../protocol/card/encoding.ts';
import { plural } from '../../../protocol/text.ts';
import type { DeckCard } from '../../control/routes/reference.ts';
import type { Motion, Sale } from '../../training/practice-pos.ts';
import { Action, Toggle } from '../controls.tsx';
import { isNarrow, useAnswer } from '../hooks.ts';
import type { Session } from '../session.ts';
import { swipeInWords } from '../words.ts';
import { CardEditor, flawOf, type HeldCard, stripesOf } from './card-editor.tsx';
import { Deck, held } from './deck.tsx';
import { CardPicture, Drawing, STAGE } from './drawing.tsx';
import { useSignals } from './signals.ts';
import { Stroke } from './stroke.ts';

const INVITATION = 'Drag a card through the slot, in either direction.';
const REST = 1;
const USUAL: Motion = { direction: 'forward', speed: 20, partial: false };
const BUTTONS: Record<string, Motion> = {
  Swipe: USUAL,
  Backwards: { ...USUAL, direction: 'reverse' },
  'Too fast': { ...USUAL, speed: 80 },
  Halfway: { ...USUAL, partial: true },
};

function request(card: HeldCard, { partial, ...motion }: Motion): object {
  const { name, tracks, jis, scratches } = card;
  if (name) return { card: name, ...motion, damage: partial ? ['partial'] : [] };
  const [track1, track2, track3] = tracks.map((track) => track ?? '');
  const damage = scratches.flatMap((type, index) =>
    type && stripesOf(card)[index]?.trim() ? [{ type, track: index + 1 }] : [],
  );
  return { track1, track2, track3, jis, ...motion, damage: partial ? [...damage, { type: 'partial' }] : damage };
}

function motionInWords({ direction, speed, partial }: Motion): string {
  const way = partial ? 'Halfway' : direction === 'forward' ? 'Forwards' : 'Backwards';
  return `${way} at ${speed} inches a second${speed > 65 ? ', too fast' : speed < 3 ? ', too slow' : ''}.`;
}

function outcome({ card, swipe }: Sale, holding: boolean): string {
  const { led, beeps = 0, tracks = [], reason, message = '' } = swipe ?? {};
  const failed = tracks.flatMap((track, index) => (track === 'good' || track === 'absent' ? [] : index + 1));
  const light = led === 'green' ? 'Green light' : 'Red light for a moment';
  const kept = holding
    ? 'The reader holds the swipe until it is fetched.'
    : 'The swipe has been erased from the buffer.';
  const sentences = [
    card && motionInWords(card.motion),
    led && `${light}, ${beeps ? plural(beeps, 'beep') : 'no beep'}.`,
    led && failed.length > 0 && `Track ${failed.join(', ')} failed.`,
    reason === 'buffered' ? kept : swipeInWords(message),
  ];
  return sentences.filter(Boolean).join(' ');
}

export function Device({ session, onSwipe }: { session: Session; onSwipe(): void }): JSX.Element {
  const { answer: deck = [] } = useAnswer<DeckCard[]>('cards', undefined, session.instance);
  const [chosen, choose] = useState<HeldCard>();
  const [edited, setEdited] = useState<HeldCard>();
  const { page, pos, reader } = session;
  const [rest, setRest] = useState(-REST);
  const [drag, setDrag] = useState<{ x: number; y: number; inSlot: number | undefined }>();
  const [audible, setAudible] = useState(false);
  const stage = useRef<SVGSVGElement>(null);
  const signal = useSignals(session, audible);
  // The trainee is handed the card that a lesson or a drill has just swiped, to try it again.
  useEffect(() => {
    if (!page?.card) return;
    const lent = textOf({ tracks: page.card as PerTrack<string | null> });
    const known = deck.find(({ name }) => name === page.cardName);
    const about = 'The card that was just swiped';
    choose(known ? held(known) : { name: undefined, title: 'Test card', about, ...lent, scratches: ['', '', ''] });
  }, [page, deck.length]);
  const card = chosen ?? (deck[0] && held(deck[0]));
  const flaw = card && flawOf(card);
  const last = pos.sale ? outcome(pos.sale, reader.buffer === 'holding') : INVITATION;

  const swipe = async (swiped: HeldCard, motion: Motion | undefined): Promise<void> => {
    if (!motion || flawOf(swiped)) return;
    if (!motion.partial) setRest(motion.direction === 'forward' ? REST : -REST);
    onSwipe();
    await session.act('swipe', request(swiped, motion));
  };

  const grab = (grabbed: HeldCard, start: PointerEvent, onStage = false): void => {
    const box = (stage.current as SVGSVGElement).getBoundingClientRect();
    const along = ({ clientX }: PointerEvent): number =>
      ((clientX - box.left) / box.width - 0.5) * (STAGE.width / STAGE.card);
    // How far from its middle the card was picked up, in card lengths.
    const offset = onStage ? along(start) - rest : 0;
    const stroke = new Stroke();
    const over = new AbortController();
    if (onStage) stroke.move({ x: rest, ms: start.timeStamp });
    const move = (event: PointerEvent): void => {
      if (Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) < 4) return;
      const inSlot = event.clientY > box.top && event.clientY < box.bottom ? along(event) - offset : undefined;
      setDrag({ x: event.clientX, y: event.clientY, inSlot });
      void swipe(grabbed, inSlot === undefined ? stroke.end() : stroke.move({ x: inSlot, ms: event.timeStamp }));
    };
    const drop = (): void => {
      over.abort();
      setDrag(undefined);
      void swipe(grabbed, stroke.end());
    };
    addEventListener('pointermove', move, over);
    for (const type of ['pointerup', 'pointercancel']) addEventListener(type, drop, over);
  };

  return (
    <section class="box device" aria-labelledby="device-title" data-part="reader">
      <div class="title wrap">
        <h2 id="device-title">The reader</h2>
        <Toggle label="Sound" on={audible} set={setAudible} />
      </div>
      <Drawing
        stage={stage}
        label={card?.title ?? ''}
        cardAt={drag ? drag.inSlot : rest}
        dragging={drag !== undefined}
        led={reader.plugged ? (signal?.led ?? 'green') : 'off'}
        beeping={Boolean(signal?.beeps)}
        onGrab={(event) => card && grab(card, event, true)}
      />
      {drag && drag.inSlot === undefined && (
        <CardPicture label={card?.title ?? ''} class="ghost" style={{ left: `${drag.x}px`, top: `${drag.y}px` }} />
      )}
      <div class="pad">
        <div class="swipes wrap">
          {Object.entries(BUTTONS).map(([name, motion]) => (
            <Action key={name} name={name} primary={motion === USUAL} act={() => card && swipe(card, motion)} />
          ))}
          <p class={flaw ? 'outcome whole why' : 'outcome whole'} role="status">
            {flaw ? `This card cannot be swiped. ${flaw}` : last}
          </p>
        </div>
        {/* On a phone, an open deck would push the POS far from the Swipe button. */}
        <details class="cards" open={!isNarrow()}>
          <summary>Choose a card</summary>
          <Deck cards={deck} edited={edited} chosen={card} onChoose={choose} onGrab={grab} />
          {card && <CardEditor card={card} onChange={(changed) => [setEdited(changed), choose(changed)]} />}
        </details>
      </div>
    </section>
  );
}
