import { type CardData, type Damage, TRACK_KEYS } from '../../protocol/card/card.ts';
import { DIRECTIONS } from '../../protocol/card/head.ts';
import { DAMAGE_TYPES } from '../../protocol/card/stripe.ts';
import { isRecord } from '../../protocol/input.ts';
import { mistake, type Option, type OptionsOf, option } from '../../protocol/options.ts';

type TextField = Exclude<keyof CardData, 'damage'>;

const STRIPE_FIELDS = [...TRACK_KEYS, 'bits1', 'bits2', 'bits3', 'jis'] as const;
const TEXT_FIELDS: readonly TextField[] = [...STRIPE_FIELDS, 'pan', 'name', 'expiry', 'serviceCode'];
const LONGEST_FIELD = 1024;
/** A card's name may be a whole pasted swipe. */
export const LONGEST_NAME = 4096;

const DAMAGE_TYPE = option.word(DAMAGE_TYPES);
const TRACK_DAMAGE = option.fields({ type: DAMAGE_TYPE, track: option.whole(1, 3) });
const ONE_DAMAGE = option.custom({ anyOf: [DAMAGE_TYPE.json, TRACK_DAMAGE.json] }, (given): Damage => {
  const { type, ...rest } = isRecord(given) ? TRACK_DAMAGE.read(given) : { type: DAMAGE_TYPE.read(given) };
  if (!type) throw mistake('is missing', `Give one of ${DAMAGE_TYPES.join(', ')}.`, ['type']);
  return { type, ...rest };
});
const DAMAGES = option.list(ONE_DAMAGE, 32);
const DAMAGE = option.custom({ anyOf: [ONE_DAMAGE.json, DAMAGES.json] }, (given): Damage[] =>
  Array.isArray(given) ? [...DAMAGES.read(given)] : [ONE_DAMAGE.read(given)],
);

const TEXT = option.text(0, LONGEST_FIELD);
export const CARD_FIELDS = {
  ...(Object.fromEntries(TEXT_FIELDS.map((name) => [name, TEXT])) as Record<TextField, Option<string>>),
  damage: DAMAGE,
};

const NUMBER = option.number(0, 1000);
export const SWIPE_OPTIONS = {
  /** Default `forward`. */
  direction: option.word(DIRECTIONS),
  /** Inches a second. The reader decodes from 3 to 65. Default 20. */
  speed: option.custom({ type: 'number', exclusiveMinimum: 0, maximum: 1000 }, (given) => {
    const speed = NUMBER.read(given);
    if (speed === 0) throw mistake('must be more than 0');
    return speed;
  }),
  damage: DAMAGE,
};

const NAME = option.text(0, LONGEST_NAME);
const CARD = option.fields(CARD_FIELDS);

/** A swipe in one object, as requests and scenarios give it. */
export const SWIPE_REQUEST = {
  card: option.custom({ anyOf: [NAME.json, CARD.json] }, (given) => (isRecord(given) ? CARD : NAME).read(given)),
  ...CARD_FIELDS,
  ...SWIPE_OPTIONS,
};
export type SwipeRequest = OptionsOf<typeof SWIPE_REQUEST>;
