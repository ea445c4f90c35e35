import type { CardData, Damage } from '../../protocol/card/card.ts';
import { DIRECTIONS } from '../../protocol/card/head.ts';
import { DAMAGE_TYPES } from '../../protocol/card/stripe.ts';
import { mistake, type Option, type OptionsOf, option } from '../../protocol/options.ts';

const LONGEST_FIELD = 1024;
/** A card's name may be a whole pasted swipe. */
export const LONGEST_NAME = 4096;

const DAMAGE_TYPE = option.word(DAMAGE_TYPES);
const TRACK_DAMAGE = option.fields({ type: DAMAGE_TYPE, track: option.whole(1, 3) });
const ONE_DAMAGE = option.refined(option.either(DAMAGE_TYPE, TRACK_DAMAGE), (given): Damage => {
  const { type, ...rest } = typeof given === 'string' ? { type: given } : given;
  if (!type) throw mistake('is missing', `Give one of ${DAMAGE_TYPES.join(', ')}.`, ['type']);
  return { type, ...rest };
});
const DAMAGE = option.refined(option.either(ONE_DAMAGE, option.list(ONE_DAMAGE, 32)), (given) => [given].flat());

const text = (help: string): Option<string> => option.text(0, LONGEST_FIELD, help);
export const CARD_FIELDS = {
  track1: text('track 1, with or without sentinels'),
  track2: text('track 2'),
  track3: text('track 3'),
  bits1: text('track 1 as raw bits: 0s and 1s, or 0x and hex digits'),
  bits2: text('track 2 as raw bits'),
  bits3: text('track 3 as raw bits'),
  jis: text('a JIS II stripe, in the place of track 2'),
  pan: text('build a bank card from its account number'),
  name: text('its holder, as SURNAME/GIVEN'),
  expiry: text('its expiry, as YYMM, MM/YY or MM/YYYY'),
  serviceCode: text('its service code'),
  damage: DAMAGE,
} satisfies Record<keyof CardData, unknown>;

function checkSpeed(given: unknown): number {
  const speed = option.number(0, 1000).read(given);
  if (speed === 0) throw mistake('must be more than 0');
  return speed;
}

const SPEEDS = { type: 'number', exclusiveMinimum: 0, maximum: 1000 };
export const SWIPE_OPTIONS = {
  /** Default `forward`. */
  direction: option.word(DIRECTIONS, 'forward (default) or reverse'),
  /** Inches a second. The reader decodes from 3 to 65. Default 20. */
  speed: option.custom(SPEEDS, checkSpeed, 'inches a second; 3 to 65 decode (default 20)'),
  damage: DAMAGE,
};

/** A swipe in one object, as requests and scenarios give it. */
export const SWIPE_REQUEST = {
  card: option.either(option.text(0, LONGEST_NAME), option.fields(CARD_FIELDS)),
  ...CARD_FIELDS,
  ...SWIPE_OPTIONS,
};
export type SwipeRequest = OptionsOf<typeof SWIPE_REQUEST>;
