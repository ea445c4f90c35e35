import { encodingOf, TRACK_INDEXES, type TrackIndex } from '../card/encoding.ts';
import type { CardRead } from '../card/head.ts';
import { ON, type Settings } from '../settings/table.ts';
import { labelOf } from '../settings/values.ts';

// Setting 19.
const SEND_SENTINELS = 1;
const ACCOUNT_ONLY = 2;
const NOTIFY_ERRORS = 4;
export const ALT_CODES = 8;

// Setting 16. A set bit leaves its part out.
const NO_UIC_LRC = 0x01;
const NO_STX = 0x08;
const NO_ESC = 0x10;
const NO_CR = 0x20;
const NO_ETX = 0x40;

const TRACK_NAMES = ['track1', 'track2', 'track3'] as const;

/** A character setting of 00 sends nothing. */
function character(code: number): string {
  return code === 0 ? '' : String.fromCharCode(code);
}

function sendsLrc(settings: Settings): boolean {
  return settings.lrc === ON || (labelOf(settings, 'dataFormat') === 'uic' && !(settings.formatOption & NO_UIC_LRC));
}

function trackText({ tracks, type }: CardRead, index: TrackIndex, settings: Settings): string | undefined {
  const track = tracks[index];
  const name = TRACK_NAMES[index];
  if (track.status === 'absent') return undefined;
  if (track.status === 'failed') {
    return settings.sendOption & NOTIFY_ERRORS ? `${character(settings[`${name}ErrorStart`])}E?` : undefined;
  }
  // A raw track has its number in the place of sentinels (manual 10.3, note 1).
  if (type === 'raw') return String.fromCharCode(index + 1) + track.text;
  const { bits } = encodingOf(track.text);
  const inner = track.text.slice(1, -1);
  const data = index === 1 && bits !== 8 && settings.sendOption & ACCOUNT_ONLY ? inner.replace(/[=^].*/, '') : inner;
  const lrc = sendsLrc(settings) ? track.lrc : '';
  if (!(settings.sendOption & SEND_SENTINELS)) return data + lrc;
  const start = bits === 8 ? settings.jisSentinel12 : settings[`${name}Start${bits}Bit`];
  const end = bits === 8 ? settings.jisSentinel12 : settings[`${name}End`];
  return character(start) + data + character(end) + lrc;
}

/** Setting 15's layouts. UIC and Mag-Tek are as the MiniMag manual gives them. */
function joinTracks(tracks: string[], settings: Settings): string {
  const unless = (bit: number, part: string): string => (settings.formatOption & bit ? '' : part);
  switch (labelOf(settings, 'dataFormat')) {
    case 'uic':
      return `\x02${tracks.join('\x10\x02')}\x03`;
    case 'magtek':
      return (
        unless(NO_STX, '\x02') + unless(NO_ESC, '\x1b') + tracks.join('') + unless(NO_CR, '\r') + unless(NO_ETX, '\x03')
      );
    default:
      return tracks.join(character(settings.trackSeparator)) + character(settings.terminator);
  }
}

/** Clear output in standard mode (manual 7.9 and 10.1). Empty where no track has anything to say. */
export function standardText(read: CardRead, settings: Settings): string {
  const tracks = TRACK_INDEXES.flatMap((index) => {
    const text = trackText(read, index, settings);
    const name = TRACK_NAMES[index];
    return text === undefined ? [] : [settings[`${name}Prefix`] + text + settings[`${name}Suffix`]];
  });
  return tracks.length === 0 ? '' : settings.preamble + joinTracks(tracks, settings) + settings.postamble;
}
