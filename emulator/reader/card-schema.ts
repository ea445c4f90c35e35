import { checkOptions } from '../../protocol/options.ts';
import { shapeOf } from '../../protocol/schema.ts';
import { CARD_FIELDS, SWIPE_REQUEST, type SwipeRequest } from './card-fields.ts';

export type { SwipeRequest };
export const cardShape = shapeOf(CARD_FIELDS);
export const swipeShape = shapeOf(SWIPE_REQUEST);

export function parseSwipeRequest(given: unknown): SwipeRequest {
  return checkOptions(SWIPE_REQUEST, given, 'The card', 'BAD_CARD');
}
