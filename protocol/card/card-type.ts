import type { PerTrack } from './encoding.ts';
import type { TrackRead } from './track-decoder.ts';

/** Manual 10.1.1 and 10.3. */
export const CARD_TYPE_CODES = { iso: 0, aamva: 1, other: 3, raw: 4 } as const;
export type CardType = keyof typeof CARD_TYPE_CODES;

export function cardTypeOfCode(code: number): CardType | undefined {
  return (Object.keys(CARD_TYPE_CODES) as CardType[]).find((type) => CARD_TYPE_CODES[type] === code);
}

function textOf(read: TrackRead): string | undefined {
  return read.status === 'good' ? read.text : undefined;
}

const BANK_TRACK_2 = /^;[^=]{12,19}=[^=]*$/;
/** Manual 8.2 asks for more than 19 characters. We count the LRC among them. */
const SHORTEST_BANK_TRACK_2 = 19;

/**
 * Manual 8.2. Only tracks that decoded count, so that a bank card with one scratched track is still
 * a bank card and its other tracks are still encrypted.
 */
export function classify(tracks: PerTrack<TrackRead>): CardType {
  const one = textOf(tracks[0]);
  const two = textOf(tracks[1]);
  if (textOf(tracks[2])?.startsWith('%')) return one?.startsWith('%') && two?.startsWith(';') ? 'aamva' : 'other';
  if (one === undefined && two === undefined) return 'other';
  const oneFits = one === undefined || one.startsWith('%B');
  const twoFits = two === undefined || (two.length >= SHORTEST_BANK_TRACK_2 && BANK_TRACK_2.test(two));
  return oneFits && twoFits ? 'iso' : 'other';
}
