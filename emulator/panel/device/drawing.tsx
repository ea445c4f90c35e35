import type { JSX, Ref } from 'preact';

export const STAGE = { width: 320, height: 150, card: 104 };
const CARD_HEIGHT = 66;
const LIGHTS = { green: '#3ee383', red: '#ff5147', off: '#11151c' };

/** A card as a picture of its own, for the slot or for a hand that carries it there. */
export function CardPicture({ label, ...svg }: { label: string } & JSX.IntrinsicElements['svg']): JSX.Element {
  return (
    <svg width={STAGE.card} height={CARD_HEIGHT} fill="#fff" aria-hidden="true" {...svg}>
      <rect class="face" width={STAGE.card} height={CARD_HEIGHT} rx="6" fill="#2a5fd0" />
      <rect y="44" width={STAGE.card} height="13" fill="#10141b" />
      <text x="8" y="17" font-size="8.5" font-weight="600">
        {label}
      </text>
      <text x="8" y="30" font-size="7" letter-spacing="0.7">
        TEST CARD
      </text>
    </svg>
  );
}

interface DrawingProps {
  stage: Ref<SVGSVGElement>;
  label: string;
  /** In card lengths from the head. Undefined while the card is out of the slot. */
  cardAt: number | undefined;
  dragging: boolean;
  led: keyof typeof LIGHTS;
  beeping: boolean;
  onGrab(event: PointerEvent): void;
}

export function Drawing({ stage, label, cardAt, dragging, led, beeping, onGrab }: DrawingProps): JSX.Element {
  const transform = `translate(${STAGE.width / 2 + ((cardAt ?? 0) - 0.5) * STAGE.card}px, 30px)`;
  const viewBox = `0 0 ${STAGE.width} ${STAGE.height}`;
  const light = { fill: LIGHTS[led], style: { filter: `drop-shadow(0 0 5px ${LIGHTS[led]})` } };
  const beeper = beeping ? { class: 'beeping', stroke: '#ffd45e', 'stroke-width': 2.4 } : {};
  return (
    <svg ref={stage} class="stage" viewBox={viewBox} role="img" aria-label={`The reader, with its light ${led}`}>
      <ellipse cx="160" cy="132" rx="92" ry="6" fill="#0003" />
      <path class="cable" d="M232 116c34 0 30 22 90 18" fill="none" stroke="#566073" stroke-width="5" />
      <rect class="back" x="88" y="66" width="144" height="30" rx="9" fill="#171c25" stroke="#596579" />
      {cardAt !== undefined && (
        <g class={dragging ? 'card dragging' : 'card'} style={{ transform }} cursor="grab" onPointerDown={onGrab}>
          <CardPicture label={label} />
        </g>
      )}
      <g class="front" pointer-events="none">
        <rect x="82" y="80" width="156" height="50" rx="11" fill="#2c3442" stroke="#596579" />
        <circle class={`led ${led}`} cx="104" cy="105" r="5.5" {...light} />
        <g fill="none" stroke="#7d899d" stroke-width="1.6" stroke-linecap="round" stroke-linejoin="round">
          <path class="edge" d="M92 81.5h136" />
          <path class="arrows" d="M140 105h40m-35-5-5 5 5 5m30-10 5 5-5 5" />
          <path d="M208 101q3 4 0 8m5-11q5 7 0 14m5-17q7 10 0 20" {...beeper} />
        </g>
      </g>
    </svg>
  );
}
