import { shapeOf } from '../../protocol/schema.ts';
import { CARD_FIELDS, SWIPE_REQUEST, type SwipeRequest } from './card-fields.ts';

export type { SwipeRequest };
export const cardShape = shapeOf(CARD_FIELDS);
export const swipeShape = shapeOf(SWIPE_REQUEST);
