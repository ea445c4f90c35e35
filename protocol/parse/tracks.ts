import { isJis, JIS_INDEX, JIS_SENTINEL, lrcCharacter, type TrackIndex } from '../card/encoding.ts';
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
const LICENCE_TRACK_3 = /[%#+](?![^?]{0,104}[;^])[ ->@-_]{8,104}\?/y;

/** Where a swipe can start. The start of a bare JIS II stripe is spelt out, which is much faster to look for. */
export const FIRST_TRACKS = [TRACK, /[A-Za-z]\d\d\d\d\d\d\d\d\d\d\d\d(?<![\w%*/+-].{13})/];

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

/** How to look for the tracks of a swipe. */
export interface TrackSearch {
  at: typeof trackAt;
  /** Matches wherever `at` could find a track. */
  starts: RegExp;
  /** How many characters may stand between two tracks of one swipe. */
  longestGap: number;
}

export const ANY_TRACK = anyOf(...FIRST_TRACKS, LATER_TRACK, LICENCE_TRACK_3);
const LONGEST_TRACK = 110;

/** The first track that starts near after a position. */
export function trackAfter(source: Source, from: number, licence: boolean, how: TrackSearch): PrintedTrack | undefined {
  const { starts, longestGap } = how;
  const near = source.text.slice(from, from + longestGap + LONGEST_TRACK);
  for (let at = 0; at <= longestGap; at++) {
    starts.lastIndex = at;
    at = starts.exec(near)?.index ?? Number.POSITIVE_INFINITY;
    if (at > longestGap) break;
    const later = /^[\0- ]*$/.test(near.slice(0, at)) ? LATER_TRACK : undefined;
    const track = (licence && how.at(source, from + at, LICENCE_TRACK_3)) || how.at(source, from + at, later);
    if (track) return track;
  }
  return undefined;
}

export interface Mark {
  mark: string;
  hasLrc: boolean;
}

const NO_MARK: Mark = { mark: '', hasLrc: false };

/** The character after a track, if it stands where an LRC would: before the next track or the end of the line. */
export function markAfter(source: Source, { text, end, form }: PrintedTrack, how: TrackSearch): Mark {
  const [mark, following] = [source.text.charAt(end), source.text.charAt(end + 1)];
  if (form === 'raw' || form === 'failed' || mark < ' ' || mark > '~') return NO_MARK;
  const hasLrc = mark === (form === 'masked' ? text.at(-2) : lrcCharacter(text));
  const startsTrack = (at: number): boolean => how.at(source, at, LATER_TRACK) !== undefined;
  // An LRC can be a start sentinel itself.
  if (startsTrack(end + 1) && (hasLrc || /[%;]/.test(following))) return { mark, hasLrc };
  return !startsTrack(end) && (hasLrc || /^[\r\n\x03]?$/.test(following)) ? { mark, hasLrc } : NO_MARK;
}
