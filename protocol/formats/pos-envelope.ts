import type { CardType } from '../card/card-type.ts';
import { type CardRead, isBlank } from '../card/head.ts';
import { ABSENT, isJisRead, TRACK_ERRORS, type TrackRead } from '../card/track-decoder.ts';
import { type Part, part } from '../spans.ts';

// Manual 10.2. Every header byte has a high bit that keeps it printable.
export const POS_CARD_TYPES: Record<CardType, number> = { iso: 0b000, other: 0b000, aamva: 0b010, raw: 0b110 };
const POS_JIS_II = 0b100;
const PRINTABLE = 0x40;
const ALL_GOOD = 0x3f;
const ALL_DECODED = 0x38;
export const NO_TRACK_ERROR = 0x20;

function trackRecord(track: TrackRead, index: number): Part[] {
  if (track.status === 'absent') return [];
  const data = track.status === 'good' ? track.text + track.lrc : '';
  const error = NO_TRACK_ERROR | (track.status === 'failed' ? 1 << TRACK_ERRORS.indexOf(track.error) : 0);
  const record = [
    { content: String.fromCharCode(0x31 + index, error) },
    part('length', String.fromCharCode(0x30 | (data.length >> 4), 0x30 | (data.length & 15))),
    part('clear', data),
  ];
  return [part('checked', record), part('lrc', '\0'), { content: '\r' }];
}

/** Clear output in OPOS and JPOS mode. No formatting setting touches it. A JIS II stripe is its track 4. */
export function posEnvelope({ tracks, type }: CardRead): Part[] {
  if (isBlank(tracks)) return [];
  const [first, second, third] = tracks;
  const jis = isJisRead(second) ? second : undefined;
  const iso = [first, jis ? ABSENT : second, third];
  let status = type === 'raw' ? ALL_DECODED : 0;
  for (const [index, track] of iso.entries()) {
    if (track.status !== 'absent') status |= 1 << index;
    if (track.status === 'good') status |= 8 << index;
  }
  const track4 = jis?.status === 'good' ? 0b11 : 0b01;
  const header = String.fromCharCode(
    status === ALL_GOOD ? status : status | PRINTABLE,
    PRINTABLE | (jis ? (POS_JIS_II << 2) | track4 : POS_CARD_TYPES[type] << 2),
  );
  return [part('header', header), ...[...iso, jis ?? ABSENT].flatMap(trackRecord)];
}
