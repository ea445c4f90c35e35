import type { JSX } from 'preact';
import type { DeckCard } from '../../control/routes/reference.ts';
import { Action, Toolbar } from '../controls.tsx';
import { type HeldCard, stripesOf } from './card-editor.tsx';

const UNUSUAL = 'Unusual bank cards';
const OTHERS = 'Not for payment';
/** The titles of the cards in each group. A card that is not here is shown with the others, under its own name. */
const GROUPS: Record<string, Record<string, string>> = {
  'Bank cards': {
    visa: 'Visa',
    mastercard: 'Mastercard',
    amex: 'American Express',
    discover: 'Discover',
    diners: 'Diners Club',
    jcb: 'JCB',
    unionpay: 'UnionPay',
  },
  [UNUSUAL]: {
    'mastercard-2-series': 'Mastercard 2-series',
    chip: 'Chip card',
    expired: 'Expired',
    'pan-12': '12 digits',
    'pan-19': '19 digits',
    'track1-only': 'Track 1 only',
    'track2-only': 'Track 2 only',
    'three-track': 'Three tracks',
  },
  [OTHERS]: { gift: 'Gift card', 'drivers-licence': "Driver's licence", jis: 'Japanese (JIS II)' },
  'Damaged cards': { scratched: 'Scratched', 'bad-lrc': 'Wrong check', damaged: 'Unreadable', blank: 'Blank' },
};

function groupOf(name: string): string {
  return Object.keys(GROUPS).find((group) => GROUPS[group]?.[name]) ?? OTHERS;
}

export function held({ damage, ...card }: DeckCard): HeldCard {
  return {
    ...card,
    title: GROUPS[groupOf(card.name)]?.[card.name] ?? card.name,
    scratches: [1, 2, 3].map((number) => damage.find(({ track = number }) => track === number)?.type ?? ''),
  };
}

interface DeckProps {
  cards: DeckCard[];
  /** The trainee's own card, which stays in the deck when another is chosen. */
  edited: HeldCard | undefined;
  chosen: HeldCard | undefined;
  onChoose(card: HeldCard): void;
  onGrab(card: HeldCard, event: PointerEvent): void;
}

export function Deck({ cards, edited, chosen, onChoose, onGrab }: DeckProps): JSX.Element {
  const isChosen = (card: HeldCard): boolean => (card.name ? card.name === chosen?.name : card === chosen);
  const all = [...(edited ? [edited] : []), ...cards.map(held)];
  const stop = all.find(isChosen) ?? all[0];
  const button = (card: HeldCard): JSX.Element => {
    const grab = (event: PointerEvent): void => {
      // A finger may only be scrolling the page.
      if (event.pointerType === 'touch') return;
      onChoose(card);
      onGrab(card, event);
    };
    const state = { 'aria-pressed': isChosen(card), stop: card === stop };
    return (
      <Action key={card.name ?? ''} name={card.title} {...state} act={() => onChoose(card)} onPointerDown={grab} />
    );
  };
  return (
    <>
      <Toolbar class="deck" label="The deck">
        {Object.keys(GROUPS).map((group) => [
          <h3 key="heading">{group}</h3>,
          <div key="cards" class="wrap">
            {all.filter(({ name }) => (name ? groupOf(name) : UNUSUAL) === group).map(button)}
          </div>,
        ])}
      </Toolbar>
      <p class="held">
        <strong>{chosen?.about}</strong>
        {chosen && stripesOf(chosen).map((track, index) => track && <code key={index}>{track}</code>)}
      </p>
    </>
  );
}
