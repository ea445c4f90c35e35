import type { TrackIndex } from '../../../protocol/card/encoding.ts';
import { readStandard, type TrackRules } from '../../../protocol/parse/clear-swipe.ts';
import { type FoundSwipe, PROOF } from '../../../protocol/parse/decoded.ts';
import { type Joining, sameCardByTrack2, type Verdict, verdictOn } from '../../../protocol/parse/grouping.ts';
import { anyOf, matchAt, type Source } from '../../../protocol/parse/source.ts';
import { ANY_TRACK, FIRST_TRACKS, LATER_TRACK, type PrintedTrack, trackAt } from '../../../protocol/parse/tracks.ts';
import { isNetworkNumber } from '../../../protocol/parse/warnings.ts';
import { pieceIn } from '../check/pieces.ts';
import { areApartInTime } from './log-time.ts';
import { readDamagedReport } from './logged-report.ts';
import { looksMasked, maskProblem, readMagtekFields } from './masked-swipe.ts';

// In a log, a clear track may have a label, a mask or no start sentinel, and the log's own text may stand between two
// tracks of one card. These rules widen those of protocol/parse/ to allow for that.

/** A bank card's track has enough shape to be known without its start sentinel. */
const HEADLESS = /B\d{12,19}\^[ -$&->@-\]_]{0,26}\^[ -$&->@-_]{4,64}\?|(?<![\d;+])\d{12,19}=\d{4,24}\?/y;
/** Masks that no stripe can hold. A character beyond a byte, such as a bullet, comes as 1A. */
const MASKED =
  /;(?=[\d=]{0,40}[*#Xx\x1a]{2})[\d=*#Xx\x1a]{12,104}\?|%[B*x]\d{0,8}[x\x1a]{3,}\d{0,4}\^[ ->@-_x\x1a]{2,70}\?/y;
const TRACK_LABEL = /(?:track|\b(?:trk|tk|t))[ _#-]?([123])[a-z]{0,6}["'\]) ]{0,2}[:=> ][ "'[]{0,12}$/i;
/** Between two tracks of one card there may be a log's prefix or a JSON key. */
const LONGEST_LABEL = 200;

/** Where a clear swipe can start in a log. */
export const FIRST_LOGGED_TRACKS = [...FIRST_TRACKS, HEADLESS, MASKED];

function damagedTrackAt({ text }: Source, start: number): PrintedTrack | undefined {
  const masked = matchAt(MASKED, text, start);
  const printed = masked ?? matchAt(HEADLESS, text, start);
  // A track 2 that lost digits as well looks the same, so only a valid number shows that it is whole.
  if (!printed || (!masked && printed[0] !== 'B' && !isNetworkNumber(printed.split('=')[0] as string)))
    return undefined;
  const whole = masked ?? (printed.startsWith('B') ? '%' : ';') + printed;
  return { start, end: start + printed.length, text: whole, form: masked ? 'masked' : 'clear', index: undefined };
}

function loggedTrackAt(source: Source, start: number, also?: RegExp): PrintedTrack | undefined {
  const track = trackAt(source, start, also) ?? damagedTrackAt(source, start);
  const labelled = track ?? trackAt(source, start, LATER_TRACK);
  if (!labelled) return undefined;
  const before = source.text.slice(Math.max(start - 32, 0), start);
  const label = /[?\r\n]$/.test(before) ? undefined : TRACK_LABEL.exec(before)?.[1];
  if (label) labelled.index ??= (Number(label) - 1) as TrackIndex;
  if (labelled.form === 'clear' && looksMasked(labelled, before, source)) labelled.form = 'masked';
  return label ? labelled : track;
}

/** Whether what stands between two tracks shows that they are not of one swipe, whatever they hold. */
function areApart({ source, last, next, gap }: Joining): boolean {
  if (gap === 'none' || gap === 'separator') return false;
  const between = source.text.slice(last.end, next.start);
  const mayBeProse = ({ text, index }: PrintedTrack): boolean => index === undefined && !/[\d^]|^.E\?/.test(text);
  if (gap === 'long' && ([last, next].some(mayBeProse) || /%B|[\0-\x08]|\d{12}$/.test(between))) return true;
  return areApartInTime(source.text, last.start, next.start) || pieceIn(between) !== undefined;
}

/** JSON and forms name their tracks, and may list them in any order. */
function isLabelledTrack1({ tracks: [one, two], next }: Joining): boolean {
  return !one && two?.index === 1 && next.index === 0 && sameCardByTrack2(next.text, two.text, 'long') === 'same';
}

function verdictInLog(joining: Joining): Verdict {
  const { last, next, source } = joining;
  // A HID report pads each track with zeros.
  if (/^\0+$/.test(source.text.slice(last.end, next.start))) return verdictOn({ ...joining, gap: 'none' });
  if (areApart(joining)) return 'parts';
  if (isLabelledTrack1(joining)) return 'joins';
  // A log puts the same text before each track of one swipe.
  return verdictOn(joining, true);
}

const STARTS = anyOf(ANY_TRACK, HEADLESS, MASKED);
const IN_LOG: TrackRules = { at: loggedTrackAt, starts: STARTS, longestGap: LONGEST_LABEL, verdictOn: verdictInLog };

/** An encrypted swipe may have track 3 in clear, between its masked tracks and its cipher text. Says what shows that. */
function signOfFrame(text: string, { start, end }: FoundSwipe): string | undefined {
  const before = text.slice(Math.max(start - 6, 0), start);
  const after = /[\r\n\x03]/.test(text.charAt(end - 1)) ? '' : text.slice(end, end + 56);
  const endsFrame = text[end - 2] === '?' && after[2] === '\x03';
  if (/\*{3}\?\*?$/.test(before) || endsFrame || /^[\dA-F]{48}|^.?[\dA-F]{4}03\b/.test(after))
    return 'This is the clear track of an encrypted swipe whose frame is damaged or cut.';
  if (!/^(?:[\0-\x7f]{0,6}[\x80-\xff]){8}/.test(after)) return undefined;
  return 'Binary data follows this track. It may be cipher text whose frame is damaged, or hex or base64 that was garbled.';
}

/** Reads standard or raw output in a log, and names what was done to its tracks. */
export function readLoggedTracks(source: Source, start: number): FoundSwipe | undefined {
  const found = readStandard(source, start, IN_LOG);
  if (!found) return undefined;
  const { item: swipe, proof, tracks } = found;
  const lost = tracks.find((track) => track.text.length === track.end - track.start + 1)?.text[0];
  const inFrame = proof === PROOF.likely && signOfFrame(source.text, found);
  if (readDamagedReport(source, found)) return found;
  if (swipe.problem) {
    swipe.problem = maskProblem(swipe);
    readMagtekFields(source, found);
  } else if (inFrame) {
    Object.assign(swipe, { clear: [null, null, null], problem: { code: 'cut-frame', message: inFrame } });
  } else if (lost) {
    const message = `The track does not start with ${lost}: its first character was lost.`;
    swipe.problem = { code: 'lost-first-key', message };
  }
  return found;
}
