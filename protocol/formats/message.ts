import { latin1, NO_BYTES } from '../bytes.ts';
import { perTrack, type TrackIndex } from '../card/encoding.ts';
import { type CardRead, hasGoodTrack, isBlank, withCardType } from '../card/head.ts';
import { ANY_TRACK, lacksRequiredTrack, selectedTracks } from '../card/selection.ts';
import { OFF, type Settings } from '../settings/table.ts';
import { posEnvelope } from './pos-envelope.ts';
import { CLEAR_AS_LEVEL_1, NO_EMPTY_FRAMES, needsKey, type SwipeKey, secureData } from './secure.ts';
import { binaryEnvelope, typedEnvelope } from './secure-envelope.ts';
import { standardText } from './standard.ts';

/** A swipe that the reader will send or hold: its selected tracks and the rules that apply to them. */
export interface PreparedSwipe {
  read: CardRead;
  settings: Settings;
  format: 'standard' | 'pos' | 'secure';
}

// Setting 5D.
const LOWER_CASE = 0x30;

/** OPOS and JPOS mode do not mix with encryption (manual Appendix A). */
function inPosMode({ outputMode }: Settings, encrypting: boolean): boolean {
  return !encrypting && outputMode !== OFF;
}

/** No setting changes what POS mode sends (manual 10.2). */
function selectionOf(settings: Settings, encrypting: boolean): number {
  return inPosMode(settings, encrypting) ? ANY_TRACK : settings.trackSelection;
}

/**
 * An unselected track is not read at all (manual 7.9.10), so it cannot stop the others from being a bank card's.
 * But a bank card stays one whatever is selected, or its track 3 alone would leave in clear.
 */
export function selectedRead(read: CardRead, settings: Settings, encrypting: boolean): CardRead {
  const selection = selectionOf(settings, encrypting);
  if (selection === ANY_TRACK) return read;
  const tracks = selectedTracks(read.tracks, selection);
  return read.type === 'iso' ? { type: 'iso', tracks } : withCardType(tracks, settings);
}

/** Chooses the tracks and then the format. Gives the reason instead where there is nothing to send. */
export function prepareSwipe(
  whole: CardRead,
  settings: Settings,
  encrypting: boolean,
): PreparedSwipe | 'required-track' | 'no-data' {
  const read = selectedRead(whole, settings, encrypting);
  if (lacksRequiredTrack(read.tracks, selectionOf(settings, encrypting))) return 'required-track';
  if (encrypting && settings.custom & NO_EMPTY_FRAMES && !hasGoodTrack(read.tracks)) return 'no-data';
  const secure = encrypting && (!(settings.custom & CLEAR_AS_LEVEL_1) || needsKey(read, settings));
  if (secure) return { read, settings, format: 'secure' };
  if (isBlank(read.tracks)) return 'no-data';
  return { read, settings, format: inPosMode(settings, encrypting) ? 'pos' : 'standard' };
}

/** The tracks in the order of the output: setting 3D exchanges 1 and 3 in the standard format. */
export function shownTracks({ read, settings, format }: PreparedSwipe): CardRead {
  if (format !== 'standard' || settings.swapTracks === 0) return read;
  return { type: read.type, tracks: perTrack((index) => read.tracks[(2 - index) as TrackIndex]) };
}

/** The swipe before an interface encodes it. With `typed`, secure output is the text that a keyboard types. */
export function swipeMessage(swipe: PreparedSwipe, key: SwipeKey | undefined, typed: boolean): Buffer {
  const { read, settings, format } = swipe;
  if (format === 'pos') return latin1(posEnvelope(read));
  if (format === 'standard') return latin1(standardText(shownTracks(swipe), settings));
  const data = secureData(read, settings, key);
  if (!typed) return binaryEnvelope(data);
  return latin1(settings.preamble + typedEnvelope(data, settings.hexCase === LOWER_CASE) + settings.postamble);
}

/** Command 51, and the reader as it is when that arrives. */
export interface BufferRequest {
  selection: number;
  settings: Settings;
  encrypting: boolean;
  keyboard: boolean;
}

/**
 * What command 51 gives of a held swipe (manual 7.7). Its selection only picks tracks: the card type stays, and with
 * it the choice of what is encrypted. Clear output follows the output mode of the moment.
 */
export function bufferedMessage(held: PreparedSwipe, key: SwipeKey | undefined, request: BufferRequest): Buffer {
  const read = { type: held.read.type, tracks: selectedTracks(held.read.tracks, request.selection) };
  if (request.selection !== ANY_TRACK && isBlank(read.tracks)) return NO_BYTES;
  const { settings } = held;
  if (held.format !== 'secure') {
    const format = inPosMode(request.settings, request.encrypting) ? 'pos' : 'standard';
    return swipeMessage({ read, settings, format }, key, false);
  }
  const message = swipeMessage({ ...held, read }, key, false);
  // Only keyboard interfaces put these around secure output (manual 10.5).
  return request.keyboard ? Buffer.concat([latin1(settings.preamble), message, latin1(settings.postamble)]) : message;
}
