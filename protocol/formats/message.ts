import { perTrack, type TrackIndex } from '../card/encoding.ts';
import { type Build, type CardRead, hasGoodTrack, isBlank, withCardType } from '../card/head.ts';
import { ANY_TRACK, lacksRequiredTrack, selectedTracks } from '../card/selection.ts';
import { editedText } from '../editing/apply.ts';
import { FIRMWARE_VERSIONS } from '../firmware-versions.ts';
import { OFF, type Settings } from '../settings/table.ts';
import { labelOf } from '../settings/values.ts';
import { type Encoded, encode, type HexCase, type Part, part } from '../spans.ts';
import { posEnvelope } from './pos-envelope.ts';
import { CLEAR_AS_LEVEL_1, NO_EMPTY_FRAMES, needsKey, type SwipeKey, secureData } from './secure.ts';
import { secureEnvelope } from './secure-envelope.ts';
import { standardOutput, withPreambleAndPostamble } from './standard.ts';

/** A swipe that the reader will send or hold: its selected tracks and the rules that apply to them. */
export interface PreparedSwipe {
  read: CardRead;
  settings: Settings;
  build: Build;
  format: 'standard' | 'pos' | 'secure';
}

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

/** Data editing needs decoded tracks, and the MagTek-style report has no place for its output (manual 10.1.1). */
function isEdited({ read, settings, build }: PreparedSwipe): boolean {
  const edits = FIRMWARE_VERSIONS[build.firmware].dataEditing && settings.dataEditing !== OFF;
  return edits && read.type !== 'raw' && labelOf(settings, 'usbMode') !== 'usb-hid-magtek';
}

/** Standard output, edited if a formula fits. Undefined where setting 1B drops the card. */
function clearOutput(swipe: PreparedSwipe): Part[] | undefined {
  const { read, settings } = swipe;
  if (isEdited(swipe)) {
    const edited = editedText(read, settings);
    if (edited !== undefined) return [part('clear', edited)];
    if (labelOf(settings, 'dataEditing') === 'match') return undefined;
  }
  return standardOutput(shownTracks(swipe), settings);
}

/** Chooses the format for a `selectedRead`. Gives the reason instead where there is nothing to send. */
export function prepareSwipe(
  read: CardRead,
  settings: Settings,
  encrypting: boolean,
  build: Build,
): PreparedSwipe | 'required-track' | 'no-data' | 'no-formula' {
  if (lacksRequiredTrack(read.tracks, selectionOf(settings, encrypting))) return 'required-track';
  if (encrypting && settings.custom & NO_EMPTY_FRAMES && !hasGoodTrack(read.tracks)) return 'no-data';
  const secure = encrypting && (!(settings.custom & CLEAR_AS_LEVEL_1) || needsKey(read, settings));
  if (secure) return { read, settings, build, format: 'secure' };
  if (isBlank(read.tracks)) return 'no-data';
  if (inPosMode(settings, encrypting)) return { read, settings, build, format: 'pos' };
  const swipe: PreparedSwipe = { read, settings, build, format: 'standard' };
  return isEdited(swipe) && clearOutput(swipe) === undefined ? 'no-formula' : swipe;
}

/** The tracks in the order of the output: setting 3D exchanges 1 and 3 in the standard format. */
export function shownTracks({ read, settings, format }: PreparedSwipe): CardRead {
  if (format !== 'standard' || settings.swapTracks === 0) return read;
  return { type: read.type, tracks: perTrack((index) => read.tracks[(2 - index) as TrackIndex]) };
}

function swipeParts(swipe: PreparedSwipe, key: SwipeKey | undefined, typed: boolean): Part[] {
  const { read, settings, format } = swipe;
  if (format === 'pos') return posEnvelope(read);
  if (format === 'standard') return clearOutput(swipe) ?? [];
  const data = secureData(read, settings, key, swipe.build.aesFlag);
  if (!typed) return secureEnvelope(data);
  return withPreambleAndPostamble(secureEnvelope(data, labelOf(settings, 'hexCase') as HexCase), settings);
}

/** The swipe before it is put into reports or keystrokes. With `typed`, secure output is the text that a keyboard types. */
export function encodeSwipe(swipe: PreparedSwipe, key: SwipeKey | undefined, typed: boolean): Encoded {
  return encode(swipeParts(swipe, key, typed));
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
export function bufferedMessage(held: PreparedSwipe, key: SwipeKey | undefined, request: BufferRequest): Encoded {
  const read = { type: held.read.type, tracks: selectedTracks(held.read.tracks, request.selection) };
  if (request.selection !== ANY_TRACK && isBlank(read.tracks)) return encode([]);
  if (held.format !== 'secure') {
    const format = inPosMode(request.settings, request.encrypting) ? 'pos' : 'standard';
    return encodeSwipe({ ...held, read, format }, key, false);
  }
  const parts = swipeParts({ ...held, read }, key, false);
  // Only keyboard interfaces put these around secure output (manual 10.5).
  return encode(request.keyboard ? withPreambleAndPostamble(parts, held.settings) : parts);
}
