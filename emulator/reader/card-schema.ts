import * as z from 'zod';
import type { CardData, Damage } from '../../protocol/card/card.ts';
import { DIRECTIONS } from '../../protocol/card/head.ts';
import { DAMAGE_TYPES } from '../../protocol/card/stripe.ts';
import { fields, numeric, parseWith, whole, word } from '../../protocol/schema.ts';
import { LONGEST_FIELD, LONGEST_NAME, TEXT_FIELDS, type TextField } from './card-fields.ts';

const oneDamage = z.union([
  word(DAMAGE_TYPES).transform((type): Damage => ({ type })),
  fields({ type: word(DAMAGE_TYPES), track: whole(1, 3).optional() }),
]);
const damageSchema = z.union([oneDamage.transform((damage) => [damage]), z.array(oneDamage).max(32)]);

const cardText = z.string().max(LONGEST_FIELD).optional();
export const cardShape = {
  ...(Object.fromEntries(TEXT_FIELDS.map((name) => [name, cardText])) as Record<TextField, typeof cardText>),
  damage: damageSchema.optional(),
};
const motionShape = {
  direction: word(DIRECTIONS).optional(),
  speed: numeric(z.number().positive().max(1000)).optional(),
};

const cardSchema = fields(cardShape);
const swipeOptionsSchema = fields({ ...motionShape, damage: cardShape.damage });

/** A swipe in one object, as requests and scenarios give it. */
export const swipeShape = {
  card: z.union([z.string().max(LONGEST_NAME), cardSchema]).optional(),
  ...cardShape,
  ...motionShape,
};
export type SwipeRequest = z.output<z.ZodObject<typeof swipeShape>>;

export function parseCard(given: unknown): CardData {
  return parseWith(cardSchema, given, 'BAD_CARD', 'The card');
}

export function parseSwipeOptions(given: unknown): z.output<typeof swipeOptionsSchema> {
  return parseWith(swipeOptionsSchema, given, 'BAD_CARD', 'The swipe');
}

export function parseSwipeRequest(given: unknown): SwipeRequest {
  return parseWith(fields(swipeShape), given, 'BAD_CARD', 'The card');
}
