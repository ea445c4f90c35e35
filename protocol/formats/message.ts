import { latin1 } from '../bytes.ts';
import { type CardRead, isBlank } from '../card/head.ts';
import { selectTracks } from '../card/selection.ts';
import { OFF, ON, type Settings } from '../settings/table.ts';
import { posEnvelope } from './pos-envelope.ts';
import { CLEAR_AS_LEVEL_1, NO_EMPTY_FRAMES, needsKey, type SwipeKey, secureData } from './secure.ts';
import { binaryEnvelope, typedEnvelope } from './secure-envelope.ts';
import { standardText, withSwap } from './standard.ts';

/** A swipe that the reader will send or hold: its selected tracks and the rules that apply to them. */
export interface PreparedSwipe {
  read: CardRead;
  settings: Settings;
  format: 'standard' | 'pos' | 'secure';
}

/** Chooses the format and the tracks. Gives the reason instead where there is nothing to send. */
export function prepareSwipe(
  read: CardRead,
  settings: Settings,
  encrypting: boolean,
): PreparedSwipe | 'required-track' | 'no-data' {
  const secure = encrypting && (!(settings.custom & CLEAR_AS_LEVEL_1) || needsKey(read, settings));
  if (!encrypting && settings.outputMode !== OFF)
    return isBlank(read.tracks) ? 'no-data' : { read, settings, format: 'pos' };
  const selected = selectTracks(secure ? read : withSwap(read, settings), settings.trackSelection);
  if (!selected) return 'required-track';
  if (isBlank(selected.tracks) && (!secure || settings.custom & NO_EMPTY_FRAMES)) return 'no-data';
  return { read: selected, settings, format: secure ? 'secure' : 'standard' };
}

/** The swipe before an interface encodes it. With `typed`, secure output is the text that a keyboard types. */
export function swipeMessage(
  { read, settings, format }: PreparedSwipe,
  key: SwipeKey | undefined,
  typed: boolean,
): Buffer {
  if (format !== 'secure') return latin1(format === 'pos' ? posEnvelope(read) : standardText(read, settings));
  const data = secureData(read, settings, key);
  if (!typed) return binaryEnvelope(data);
  return latin1(settings.preamble + typedEnvelope(data, settings.hexCase === ON) + settings.postamble);
}
