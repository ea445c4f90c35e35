/** One value for each of tracks 1, 2 and 3. */
export type PerTrack<T> = [T, T, T];
export type TrackIndex = 0 | 1 | 2;
export const TRACK_INDEXES: readonly TrackIndex[] = [0, 1, 2];

export function perTrack<T>(produce: (index: TrackIndex) => T): PerTrack<T> {
  return [produce(0), produce(1), produce(2)];
}

/** A stripe's character set. Each character is its data bits, lowest first, then a parity bit. */
export interface Encoding {
  /** Bits a character, parity included. */
  readonly bits: 5 | 7 | 8;
  /** The ASCII code of the value 0. */
  readonly offset: number;
  /** The XOR of a character's bits: 1 for odd parity. */
  readonly parity: 0 | 1;
  readonly startSentinel: string;
  readonly endSentinel: string;
}

export const JIS_SENTINEL = '\x7f';

// ISO 7811-2.
export const FIVE_BIT: Encoding = { bits: 5, offset: 0x30, parity: 1, startSentinel: ';', endSentinel: '?' };
export const SEVEN_BIT: Encoding = { bits: 7, offset: 0x20, parity: 1, startSentinel: '%', endSentinel: '?' };

/** The stripe on the face of a Japanese card. It passes under the head of track 2. */
export const JIS_II: Encoding = {
  bits: 8,
  offset: 0,
  parity: 0,
  startSentinel: JIS_SENTINEL,
  endSentinel: JIS_SENTINEL,
};
export const JIS_INDEX = 1;

export function isJis(track: string): boolean {
  return track.startsWith(JIS_SENTINEL);
}

export function encodingOf(track: string): Encoding {
  if (track.startsWith(SEVEN_BIT.startSentinel)) return SEVEN_BIT;
  return isJis(track) ? JIS_II : FIVE_BIT;
}

/** The character that follows the end sentinel on the stripe. */
export function lrcCharacter(track: string): string {
  const { offset } = encodingOf(track);
  let lrc = 0;
  for (let index = 0; index < track.length; index++) lrc ^= track.charCodeAt(index) - offset;
  return String.fromCharCode(lrc + offset);
}
