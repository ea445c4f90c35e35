import { TRACK_KEYS } from '../card/card.ts';
import { encodingOf, TRACK_INDEXES, type TrackIndex } from '../card/encoding.ts';
import type { CardRead } from '../card/head.ts';
import { ON, type Settings } from '../settings/table.ts';
import { labelOf } from '../settings/values.ts';
import { type Part, part } from '../spans.ts';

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

/** A character setting of 00 sends nothing. */
function character(code: number): string {
  return code === 0 ? '' : String.fromCharCode(code);
}

function sendsLrc(settings: Settings): boolean {
  return settings.lrc === ON || (labelOf(settings, 'dataFormat') === 'uic' && !(settings.formatOption & NO_UIC_LRC));
}

function trackParts({ tracks, type }: CardRead, index: TrackIndex, settings: Settings): Part[] | undefined {
  const track = tracks[index];
  const name = TRACK_KEYS[index];
  if (track.status === 'absent') return undefined;
  if (track.status === 'failed') {
    const notice = `${character(settings[`${name}ErrorStart`])}E?`;
    return settings.sendOption & NOTIFY_ERRORS ? [part('clear', notice)] : undefined;
  }
  // A raw track has its number in the place of sentinels (manual 10.3, note 1).
  if (type === 'raw') return [part('clear', String.fromCharCode(index + 1) + track.text)];
  const { bits } = encodingOf(track.text);
  const inner = track.text.slice(1, -1);
  const data = index === 1 && bits !== 8 && settings.sendOption & ACCOUNT_ONLY ? inner.replace(/[=^].*/, '') : inner;
  const lrc = part('lrc', sendsLrc(settings) ? track.lrc : '');
  if (!(settings.sendOption & SEND_SENTINELS)) return [part('clear', data), lrc];
  const start = bits === 8 ? settings.jisSentinel12 : settings[`${name}Start${bits}Bit`];
  const end = bits === 8 ? settings.jisSentinel12 : settings[`${name}End`];
  return [part('clear', character(start) + data + character(end)), lrc];
}

/** Setting 15's layouts. UIC and Mag-Tek are as the MiniMag manual gives them. */
function joinTracks(tracks: Part[], settings: Settings): Part[] {
  const unless = (bit: number, text: string): string => (settings.formatOption & bit ? '' : text);
  const joined = (content: string): Part[] => tracks.flatMap((track, index) => (index ? [{ content }, track] : track));
  switch (labelOf(settings, 'dataFormat')) {
    case 'uic':
      return [part('stx', '\x02'), ...joined('\x10\x02'), part('etx', '\x03')];
    case 'magtek':
      return [
        part('stx', unless(NO_STX, '\x02')),
        { content: unless(NO_ESC, '\x1b') },
        ...tracks,
        { content: unless(NO_CR, '\r') },
        part('etx', unless(NO_ETX, '\x03')),
      ];
    default:
      return [...joined(character(settings.trackSeparator)), { content: character(settings.terminator) }];
  }
}

export function withPreambleAndPostamble(parts: Part[], { preamble, postamble }: Settings): Part[] {
  return [{ content: preamble }, ...parts, { content: postamble }];
}

/** Clear output in standard mode (manual 7.9 and 10.1). Empty where no track has anything to say. */
export function standardOutput(read: CardRead, settings: Settings): Part[] {
  const tracks = TRACK_INDEXES.flatMap((index) => {
    const parts = trackParts(read, index, settings);
    const [prefix, suffix] = [settings[`${TRACK_KEYS[index]}Prefix`], settings[`${TRACK_KEYS[index]}Suffix`]];
    return parts ? { content: [{ content: prefix }, ...parts, { content: suffix }] } : [];
  });
  return tracks.length === 0 ? [] : withPreambleAndPostamble(joinTracks(tracks, settings), settings);
}
