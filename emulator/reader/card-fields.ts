import type { CardData } from '../../protocol/card/card.ts';

export type TextField = Exclude<keyof CardData, 'damage'>;

export const TEXT_FIELDS: readonly TextField[] = [
  'track1',
  'track2',
  'track3',
  'bits1',
  'bits2',
  'bits3',
  'jis',
  'pan',
  'name',
  'expiry',
  'serviceCode',
];
export const LONGEST_FIELD = 1024;
/** A card's name may be a whole pasted swipe. */
export const LONGEST_NAME = 4096;
