import { type Card, type CardData, type Damage, makeCard, withDamage } from '../../protocol/card/card.ts';
import type { Motion } from '../../protocol/card/head.ts';
import { isPrintedSwipe, parsePrintedSwipe } from '../../protocol/card/printed-swipe.ts';
import type { DamageType } from '../../protocol/card/stripe.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { checkOptions, type OptionsOf } from '../../protocol/options.ts';
import { didYouMean, findWord } from '../../protocol/spelling.ts';
import { quote } from '../../protocol/text.ts';
import deckFile from '../../scenarios/deck.json' with { type: 'json' };
import { CARD_FIELDS, LONGEST_NAME, SWIPE_OPTIONS, type SwipeRequest } from './card-fields.ts';

export interface SwipeOptions extends Omit<OptionsOf<typeof SWIPE_OPTIONS>, 'damage'> {
  /** Spoils this swipe alone. A bare type spoils every track. */
  damage?: DamageType | Damage | readonly (DamageType | Damage)[] | undefined;
}

export function splitSwipe(request: SwipeRequest): [string | CardData, SwipeOptions] {
  const { card, direction, speed, damage, ...data } = request;
  const described = Object.values(data).some((value) => value !== undefined);
  if (described && card !== undefined) {
    const cause = 'A swipe has both a card and tracks or fields of its own';
    throw new SecureMagError('BAD_CARD', cause, 'Give one or the other.');
  }
  return [card ?? (described ? data : DEFAULT_CARD), { direction, speed, damage }];
}

export const DEFAULT_CARD = 'visa';

interface DeckCard {
  name: string;
  about: string;
  data: CardData;
}

export const DECK: DeckCard[] = Object.entries(deckFile.cards).map(([name, { about, ...data }]) => ({
  name,
  about,
  data: data as CardData,
}));

/** Each is made when it is first swiped. */
const madeCards = new Map<string, Card>();

export function findDeckCard(name: string): DeckCard | undefined {
  return DECK.find((card) => findWord(name, [card.name]));
}

/** What people give in the place of a card's name, and the way to give it. */
const MISPLACED: [shape: RegExp, cause: string, fix: string][] = [
  [/^(\d[ -]?){12,19}$/, 'is a card number', 'Give it with --pan, or as { pan: "…" } in code.'],
  [/^\d+=[\d=]+\??$/, 'is a track 2 with no start sentinel', 'Give it with --track2, or as { track2: "…" } in code.'],
  [/^B\d[\d ]+\^/i, 'is a track 1 with no start sentinel', 'Give it with --track1, or as { track1: "…" } in code.'],
  [/^#.*\?$/, "is a licence's track 3", 'Give it with --track3, or as { track3: "…" } in code.'],
  [/^02[\da-f ]{14}/i, "is a reader's secure output", 'To read it, give it to "securemag decode".'],
];

/** Whether a text holds card data, and so is not the name of a card or of a file. */
export function isCardText(text: string): boolean {
  return isPrintedSwipe(text) || MISPLACED.some(([shape]) => shape.test(text.trim()));
}

function unknownCard(name: string): SecureMagError {
  const [, cause, fix] = MISPLACED.find(([shape]) => shape.test(name.trim())) ?? [];
  if (fix) return new SecureMagError('UNKNOWN_CARD', `This ${cause}, not a card from the deck`, fix);
  const otherwise = /\.(ya?ml|json|txt)$/i.test(name.trim())
    ? 'Only the command and scenarios read card files, where the file exists. In code, give the fields, as in { pan: "…" }.'
    : '"securemag cards" lists the deck.';
  const advice = didYouMean(name, Object.keys(deckFile.cards), otherwise);
  return new SecureMagError('UNKNOWN_CARD', `The deck has no card ${quote(name)}`, advice);
}

function namedCard(name: string): Card {
  if (name.length > LONGEST_NAME) {
    const cause = `The card is over the limit of ${LONGEST_NAME} characters`;
    throw new SecureMagError('TOO_LARGE', cause, 'Give one swipe.');
  }
  if (isPrintedSwipe(name)) return makeCard(parsePrintedSwipe(name, () => 'The pasted swipe'));
  const found = findDeckCard(name);
  if (!found) throw unknownCard(name);
  const card = makeCard(found.data);
  madeCards.set(found.name, card);
  return card;
}

export const USUAL_MOTION: Motion = { direction: 'forward', speed: 20 };

export function resolveSwipe(given: string | CardData, options?: SwipeOptions): { card: Card; motion: Motion } {
  const card =
    typeof given === 'string'
      ? (madeCards.get(given) ?? namedCard(given))
      : makeCard(checkOptions(CARD_FIELDS, given, 'The card', 'BAD_CARD'));
  if (!options) return { card, motion: USUAL_MOTION };
  const { damage, ...motion } = checkOptions(SWIPE_OPTIONS, options, 'The swipe', 'BAD_CARD');
  return { card: damage ? withDamage(card, damage) : card, motion: { ...USUAL_MOTION, ...motion } as Motion };
}
