import { isJis, JIS_INDEX, JIS_SENTINEL, type TrackIndex } from '../card/encoding.ts';
import { anyOf, matchAt, type Source } from './source.ts';

/** One track of clear output, and where it was printed. */
export interface PrintedTrack {
  start: number;
  end: number;
  /** With the usual sentinels, whichever were printed. Raw bits are as they came. */
  text: string;
  form: 'clear' | 'masked' | 'failed' | 'raw';
  /** Its place on the card, where its sentinel or a label says so. */
  index: TrackIndex | undefined;
}

/**
 * A track with its sentinels, or the bits of one in raw mode. A keyboard types JIS II's sentinel as Backspace. The end
 * of "50% OFF?" is not a track.
 */
const TRACK =
  /[%;+]E\?|%(?! (?<=\d% ))[ -$&->@-_]{0,104}\?|[;+][0-:<->]{0,104}\?|[\x01-\x03][\dA-F]{4,150}\r|\x7f[ -~]{1,69}\x7f|\x08[ -~]{1,69}\x08/y;
/** By default JIS II has no sentinels. It is known by its ID letter and its digits, and by its full length or by not being hex. */
const BARE_JIS =
  /(?<![\w%*/+-])[A-Za-z](?:\d{12}[\dA-Z ./-]{56}|\d{20}[\dA-Z ./-]{9,47}(?<=[G-Zg-z][\dA-Z ./-]*))(?![^\0-\x1f"'\\<])/y;
/** Readers start a 7-bit track 2 or 3 with any of these. They are also punctuation, so they count only after a track. */
export const LATER_TRACK = /[#+&!@](?![;%]|#\d+;|[^?]{0,104}[;%]B?\d{5})[ -$&->@-_]{2,104}\?/y;
/** The track 3 of some licences holds a `%`. */
export const LICENCE_TRACK_3 = /[%#+](?![^?]{0,104}[;^])[ ->@-_]{8,104}\?/y;

/** Where a swipe can start. The start of a bare JIS II stripe is spelt out, which is much faster to look for. */
export const FIRST_TRACKS = [TRACK, /[A-Za-z]\d\d\d\d\d\d\d\d\d\d\d\d(?<![\w%*/+-].{13})/];
export const ANY_TRACK = anyOf(...FIRST_TRACKS, LATER_TRACK, LICENCE_TRACK_3);

/** A SecureMag masks the format code too, with any character. */
export const READER_MASK = /^%([^\dA-Z])\d{0,6}\1{3,}\d{0,4}\^/;
const LONGEST_TRACK_2 = 39;

/** Clear text does not number its tracks, so the sentinel, the length and the order have to tell. */
export function trackIndexOf(track: string, previous: number): TrackIndex {
  if (isJis(track)) return JIS_INDEX;
  if (track === ';E?') return 1;
  // A 7-bit track after track 2 is track 3, unless it opens the next bank card.
  if (track.startsWith('%')) return previous === 1 && !/^%(B\d|E\?)/.test(track) ? 2 : 0;
  // A bank card's track 2 may have gained some keys, or be the next card's.
  if (previous < 1 && /^;[2-6]\d{11,18}=\d{7,28}\?/.test(track)) return 1;
  return track.length > LONGEST_TRACK_2 || previous === 1 ? 2 : 1;
}

function withUsualSentinels(printed: string): string {
  if (/^[%;\x01-\x03]/.test(printed)) return printed;
  if (/^[\x7f\x08]/.test(printed)) return JIS_SENTINEL + printed.slice(1, -1) + JIS_SENTINEL;
  return (/^\+(?:[0-?]*|E\?)$/.test(printed) ? ';' : '%') + printed.slice(1);
}

function indexBySentinel(printed: string): TrackIndex | undefined {
  if (printed.charCodeAt(0) <= 3) return (printed.charCodeAt(0) - 1) as TrackIndex;
  if (printed.startsWith('@')) return 1;
  return /^[#+&!]/.test(printed) ? 2 : undefined;
}

function formOf(text: string): PrintedTrack['form'] {
  if (text.endsWith('\r')) return 'raw';
  if (text.slice(1) === 'E?') return 'failed';
  return READER_MASK.test(text) ? 'masked' : 'clear';
}

/** The track that starts at a position. `also` is a further pattern that counts there. */
export function trackAt({ text: all }: Source, start: number, also?: RegExp): PrintedTrack | undefined {
  const whole = matchAt(TRACK, all, start) ?? (also && matchAt(also, all, start));
  const printed = whole ?? matchAt(BARE_JIS, all, start);
  if (!printed) return undefined;
  const text = whole ? withUsualSentinels(whole) : JIS_SENTINEL + printed + JIS_SENTINEL;
  return { start, end: start + printed.length, text, form: formOf(text), index: indexBySentinel(printed) };
}
