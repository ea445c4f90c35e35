import { BITS_KEYS, type CardData, makeCard, TRACK_KEYS } from '../../../protocol/card/card.ts';
import { isPrintedSwipe, parsePrintedSwipe } from '../../../protocol/card/printed-swipe.ts';
import { SecureMagError } from '../../../protocol/errors.ts';
import { at } from '../../../protocol/input.ts';
import { option } from '../../../protocol/options.ts';
import { CARD_FIELDS } from '../../reader/card-fields.ts';
import { parseSource } from './document.ts';
import { formatVersion } from './values.ts';

export const CARD_LIMIT_BYTES = 64 * 1024;
const CARD_FILE = option.fields({ version: formatVersion(1), about: option.text(0, CARD_LIMIT_BYTES), ...CARD_FIELDS });

/** Reads a card from a YAML or JSON file, or from a text file of its tracks. */
export function parseCard(path: string, text: string): CardData {
  if (text.trim() === '')
    throw new SecureMagError('BAD_CARD', `${path} is empty`, 'For a card with nothing on it, use "blank".');
  if (isPrintedSwipe(text)) return parsePrintedSwipe(text, (line) => `${path}:${line}`);
  if (/^[\d -]{12,23}$/.test(text.trim()))
    throw new SecureMagError('BAD_CARD', `${path} holds only a card number`, 'Write "pan: " before it.');
  const source = parseSource(path, text, 'BAD_CARD');
  const { version: _version, about: _about, ...card } = source.read(CARD_FILE, 'The card');
  source.check([], () => checkCard(card));
  return card;
}

/** Builds the card a key at a time, so that a mistake is placed at its own key. */
export function checkCard(card: CardData): void {
  for (const key of [...TRACK_KEYS, ...BITS_KEYS, 'jis', 'pan'] as const)
    at([key], () => makeCard({ [key]: card[key] }));
  for (const key of ['name', 'expiry', 'serviceCode'] as const)
    at([key], () => makeCard({ pan: card.pan, [key]: card[key] }));
  if (card.jis !== undefined) at(['jis'], () => makeCard({ ...card, damage: [] }));
  at(['damage'], () => makeCard(card));
}
