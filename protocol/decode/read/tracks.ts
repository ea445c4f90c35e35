import { isJis, JIS_INDEX, JIS_SENTINEL, lrcCharacter, type TrackIndex } from '../../card/encoding.ts';
import { trackFromRaw } from '../../card/track-decoder.ts';
import { bankTrack } from '../check/card.ts';
import { matchAt, type Source } from './source.ts';

/** One track of clear output, and where it was printed. */
export interface PrintedTrack {
  start: number;
  end: number;
  /** With the usual sentinels, whichever were printed. Raw bits are as they came. */
  text: string;
  form: 'clear' | 'masked' | 'failed' | 'raw';
  /** Its place on the card, where its sentinel or a label says so. */
  index: TrackIndex | undefined;
  /** The start sentinel, if that was lost. */
  lost: string | undefined;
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
/** A bank card's track has enough shape to be known without its start sentinel. */
const HEADLESS = /B\d{12,19}\^[ -$&->@-\]_]{0,26}\^[ -$&->@-_]{4,64}\?|(?<![\d;+])\d{12,19}=\d{4,24}\?/y;
/** Masks that no stripe can hold. A character beyond a byte, such as a bullet, comes as 1A. */
const MASKED =
  /;(?=[\d=]{0,40}[*#Xx\x1a]{2})[\d=*#Xx\x1a]{12,104}\?|%[B*x]\d{0,8}[x\x1a]{3,}\d{0,4}\^[ ->@-_x\x1a]{2,70}\?/y;
/** Readers start a 7-bit track 2 or 3 with any of these. They are also punctuation, so they count only after a track. */
const LATER_TRACK = /[#+&!@](?![;%]|#\d+;|[^?]{0,104}[;%]B?\d{5})[ -$&->@-_]{2,104}\?/y;
/** The track 3 of some licences holds a `%`. */
const LICENCE_TRACK_3 = /[%#+](?![^?]{0,104}[;^])[ ->@-_]{8,104}\?/y;

/** Where a swipe can start. The start of a bare JIS II stripe is spelt out, which is much faster to look for. */
export const FIRST_TRACKS = [TRACK, /[A-Za-z]\d\d\d\d\d\d\d\d\d\d\d\d(?<![\w%*/+-].{13})/, HEADLESS, MASKED];

/** A SecureMag masks the format code too, with any character. */
export const READER_MASK = /^%([^\dA-Z])\d{0,6}\1{3,}\d{0,4}\^/;
const OTHER_MASK =
  /^%B(?:[\d -]{0,9}([*#X])\1{2}[\d *#X-]*\^|[\d ]{12,22}\^(?:[^^]*\^\d{0,7}([*#X])\2{3,}\?|[^^]*\*{4}))/;
/** A logger may put a word or some dots in the place of the number. */
const REDACTED = /^%B(?:\d{0,8}(?:[[<(][A-Z _]+[\]>)]|\.{3,}|REDACTED|MASKED|HIDDEN)\d{0,4})\^.*\^/;
/** MagTek's readers hide the middle of the number with zeros, but for one digit that keeps the Luhn check right. */
const ZERO_MASK = /^\d{4,6}(?=\d{9,})0*[1-9]?0*\d{4}$/;
const MASK_LABEL = /(?<!un)mask[\w. ]{0,16}\W{1,6}$/i;
const TRACK_LABEL = /(?:track|\b(?:trk|tk|t))[ _#-]?([123])[a-z]{0,6}["'\]) ]{0,2}[:=> ][ "'[]{0,12}$/i;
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

/** Whether a track that a stripe could hold is nevertheless a masked copy. */
function looksMasked(track: string, before: string): boolean {
  if (OTHER_MASK.test(track) || REDACTED.test(track)) return true;
  const fields = /^.{5,12}000/.test(track) ? bankTrack(track) : undefined;
  // No card has the service code 000.
  return !!fields && (/^\d{4}0{3,}$/.test(fields.rest) || MASK_LABEL.test(before)) && ZERO_MASK.test(fields.number);
}

function formOf(text: string, before: string, repair: boolean | undefined): PrintedTrack['form'] {
  if (text.endsWith('\r')) return 'raw';
  if (text.slice(1) === 'E?') return 'failed';
  return READER_MASK.test(text) || (repair && looksMasked(text, before)) ? 'masked' : 'clear';
}

function printedTrack({ text: all, repair }: Source, start: number, printed: string, text: string): PrintedTrack {
  const before = repair ? all.slice(Math.max(start - 32, 0), start) : '';
  const label = /[?\r\n]$/.test(before) ? undefined : TRACK_LABEL.exec(before)?.[1];
  return {
    start,
    end: start + printed.length,
    text,
    form: formOf(text, before, repair),
    index: indexBySentinel(printed) ?? (label ? ((Number(label) - 1) as TrackIndex) : undefined),
    lost: undefined,
  };
}

/** The track that starts at a position. `also` is a further pattern that counts there. */
export function trackAt(source: Source, start: number, also?: RegExp): PrintedTrack | undefined {
  const { text, repair } = source;
  const whole = matchAt(TRACK, text, start) ?? (also && matchAt(also, text, start));
  if (whole) return printedTrack(source, start, whole, withUsualSentinels(whole));
  const jis = matchAt(BARE_JIS, text, start);
  if (jis) return printedTrack(source, start, jis, JIS_SENTINEL + jis + JIS_SENTINEL);
  if (!repair) return undefined;
  const masked = matchAt(MASKED, text, start);
  if (masked) return { ...printedTrack(source, start, masked, masked), form: 'masked' };
  const headless = matchAt(HEADLESS, text, start);
  if (!headless) return undefined;
  const lost = headless.startsWith('B') ? '%' : ';';
  return { ...printedTrack(source, start, headless, lost + headless), lost };
}

const ANY_TRACK = new RegExp(
  [...FIRST_TRACKS, LATER_TRACK, LICENCE_TRACK_3].map(({ source }) => source).join('|'),
  'g',
);
/** Between two tracks of one card there may be a log's prefix or a JSON key. */
const LONGEST_LABEL = 200;
const LONGEST_TRACK = 110;

/** The first track that starts near after a position. */
export function trackAfter(source: Source, from: number, licence: boolean): PrintedTrack | undefined {
  const near = source.text.slice(from, from + LONGEST_LABEL + LONGEST_TRACK);
  for (let at = 0; at <= LONGEST_LABEL; at++) {
    ANY_TRACK.lastIndex = at;
    at = ANY_TRACK.exec(near)?.index ?? Number.POSITIVE_INFINITY;
    if (at > LONGEST_LABEL) break;
    const gap = near.slice(0, at);
    const later = /^[\0- ]*$/.test(gap) || TRACK_LABEL.test(gap) ? LATER_TRACK : undefined;
    const track = (licence && trackAt(source, from + at, LICENCE_TRACK_3)) || trackAt(source, from + at, later);
    if (track) return track;
  }
  return undefined;
}

/** The character after a track, if it stands where an LRC would: before the next track or the end of the line. */
export function markAfter(source: Source, track: PrintedTrack): { mark: string; isLrc: boolean } | undefined {
  const mark = source.text.charAt(track.end);
  if (track.form === 'raw' || track.form === 'failed' || mark < ' ' || mark > '~') return undefined;
  const isLrc = track.form === 'masked' ? mark === track.text.at(-2) : mark === lrcCharacter(track.text);
  const startsTrack = (at: number): boolean => trackAt(source, at, LATER_TRACK) !== undefined;
  // An LRC can be a start sentinel itself.
  if (startsTrack(track.end + 1) && (isLrc || /^.[%;]/.test(source.text.slice(track.end, track.end + 2))))
    return { mark, isLrc };
  if (startsTrack(track.end)) return undefined;
  return isLrc || /^[\r\n\x03]?$/.test(source.text.charAt(track.end + 1)) ? { mark, isLrc } : undefined;
}

/** What the stripe holds. */
export function clearTextOf({ form, text }: PrintedTrack, index: TrackIndex): string | null {
  if (form === 'failed') return null;
  return form === 'raw' ? trackFromRaw(text.slice(1, -1), index) : text;
}
