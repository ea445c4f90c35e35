import type { CardData } from '../../protocol/card/card.ts';
import { parseCard } from './formats/card.ts';
import { readText } from './read.ts';

const CARD_LIMIT_BYTES = 64 * 1024;

export function loadCard(path: string): CardData {
  return parseCard(path, readText(path, CARD_LIMIT_BYTES));
}
