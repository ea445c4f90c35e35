import { DEFAULT_FIRMWARE, FIRMWARE_VERSIONS, type Firmware } from '../firmware-versions.ts';
import type { Settings } from '../settings/table.ts';
import { labelOf } from '../settings/values.ts';
import { type Card, damageOn, stripeOf } from './card.ts';
import { type CardType, classify } from './card-type.ts';
import { encodingOf, lrcCharacter, type PerTrack, perTrack, type TrackIndex } from './encoding.ts';
import type { Bits } from './stripe.ts';
import { ABSENT, decodeTrack, failed, NO_HEAD, rawTrack, type TrackRead } from './track-decoder.ts';

export const DIRECTIONS = ['forward', 'reverse'] as const;
export type Direction = (typeof DIRECTIONS)[number];

/** A dual head reads tracks 1 and 2 only. */
export const HEADS = ['triple', 'dual'] as const;
export type Head = (typeof HEADS)[number];

/** What a reader was built as, which no command changes. */
export interface Build {
  firmware: Firmware;
  head?: Head | undefined;
  aesFlag?: boolean | undefined;
}

export interface Motion {
  direction: Direction;
  /** Inches a second. */
  speed: number;
}

export interface CardRead {
  type: CardType;
  tracks: PerTrack<TrackRead>;
}

// Manual 6.
const SLOWEST = 3;
const FASTEST = 65;

/** Decodes a track's flux. `partial` is a swipe that stops halfway. */
export function readStripe(
  stripe: Bits,
  index: TrackIndex,
  forward: boolean,
  partial: boolean,
  settings: Settings,
  firmware: Firmware = DEFAULT_FIRMWARE,
): TrackRead {
  const whole = forward ? stripe : stripe.toReversed();
  const sampled = partial ? whole.subarray(0, whole.length >> 1) : whole;
  if (labelOf(settings, 'decoding') === 'raw') return rawTrack(sampled);
  const bits = forward ? sampled : sampled.toReversed();
  const read = decodeTrack(bits, index);
  const rule = FIRMWARE_VERSIONS[firmware].sync[settings.syncCheck];
  if (read.status !== 'good' || !rule) return read;
  const encoding = encodingOf(read.text);
  const before = bits.indexOf(1);
  const after = bits.length - before - (read.text.length + 1) * encoding.bits;
  const zeros = rule.bothEnds ? Math.min(before, after) : forward ? before : after;
  return zeros < rule[encoding.bits] ? failed('other', encoding) : read;
}

function readTrack(card: Card, index: TrackIndex, motion: Motion, settings: Settings, firmware: Firmware): TrackRead {
  const { direction, speed } = motion;
  const [text, decoding] = [card.tracks[index], labelOf(settings, 'decoding')];
  if (text === null && !card.bits[index]) return ABSENT;
  if (speed < SLOWEST || speed > FASTEST) return failed('other');
  if (decoding === (direction === 'forward' ? 'reverse' : 'forward')) return failed('start-sentinel');
  // An undamaged track decodes to the text that it was written from, so its bits need not be made.
  if (text !== null && card.damage.length === 0 && decoding !== 'raw')
    return { status: 'good', text, lrc: lrcCharacter(text) };
  const partial = damageOn(card.damage, index).includes('partial');
  return readStripe(stripeOf(card, index) as Bits, index, direction === 'forward', partial, settings, firmware);
}

/** Passes a card over the read head. */
export function readCard(card: Card, motion: Motion, settings: Settings, { head, firmware }: Build): CardRead {
  const tracks = perTrack((index) =>
    head === 'dual' && index === 2 ? NO_HEAD : readTrack(card, index, motion, settings, firmware),
  );
  return withCardType(tracks, settings);
}

export function withCardType(tracks: PerTrack<TrackRead>, settings: Settings): CardRead {
  return { tracks, type: labelOf(settings, 'decoding') === 'raw' && hasGoodTrack(tracks) ? 'raw' : classify(tracks) };
}

export function hasGoodTrack(tracks: PerTrack<TrackRead>): boolean {
  return tracks.some((track) => track.status === 'good');
}

export function isBlank(tracks: PerTrack<TrackRead>): boolean {
  return tracks.every((track) => track.status === 'absent');
}
