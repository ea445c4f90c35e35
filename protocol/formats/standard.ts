import { encodingOf, perTrack, TRACK_INDEXES, type TrackIndex } from '../card/encoding.ts';
import type { CardRead } from '../card/head.ts';
import { luhnDigit } from '../card/luhn.ts';
import type { TrackRead } from '../card/track-decoder.ts';
import { OFF, ON, type Settings } from '../settings/table.ts';
import { labelOf } from '../settings/values.ts';

// Setting 19.
const SEND_SENTINELS = 1;
const ACCOUNT_ONLY = 2;
const NOTIFY_ERRORS = 4;
export const ALT_CODES = 8;

const TRACK_NAMES = ['track1', 'track2', 'track3'] as const;

/** A character setting of 00 sends nothing. */
function character(code: number): string {
  return code === 0 ? '' : String.fromCharCode(code);
}

export function withSwap(read: CardRead, settings: Settings): CardRead {
  if (settings.swapTracks === 0) return read;
  return { type: read.type, tracks: perTrack((index) => read.tracks[(2 - index) as TrackIndex]) };
}

function track2Data(data: string, settings: Settings): string {
  const [account = ''] = data.split(/[=^]/, 1);
  const sent = settings.sendOption & ACCOUNT_ONLY ? account : data;
  if (settings.mod10 === OFF || !/^\d+$/.test(account)) return sent;
  return sent + ((luhnDigit(account.slice(0, -1)) + (settings.mod10 === ON ? 0 : 1)) % 10);
}

function trackText(track: TrackRead, index: TrackIndex, settings: Settings): string | undefined {
  const name = TRACK_NAMES[index];
  if (track.status === 'absent') return undefined;
  if (track.status === 'failed') {
    return settings.sendOption & NOTIFY_ERRORS ? `${character(settings[`${name}ErrorStart`])}E?` : undefined;
  }
  const inner = track.text.slice(1, -1);
  const data = index === 1 ? track2Data(inner, settings) : inner;
  const lrc = settings.lrc === ON ? track.lrc : '';
  if (!(settings.sendOption & SEND_SENTINELS)) return data + lrc;
  const start = settings[`${name}Start${encodingOf(track.text).bits}Bit`];
  return character(start) + data + character(settings[`${name}End`]) + lrc;
}

function rawText(read: CardRead): string {
  return read.tracks
    .map((track, index) => (track.status === 'good' ? `${String.fromCharCode(index + 1)}${track.text}\r` : ''))
    .join('');
}

/** Clear output in standard mode (manual 7.9 and 10.1). Empty where no track has anything to say. */
export function standardText(read: CardRead, settings: Settings): string {
  if (read.type === 'raw') return rawText(read);
  const tracks = TRACK_INDEXES.flatMap((index) => {
    const text = trackText(read.tracks[index], index, settings);
    const name = TRACK_NAMES[index];
    return text === undefined ? [] : [settings[`${name}Prefix`] + text + settings[`${name}Suffix`]];
  });
  if (tracks.length === 0) return '';
  const layout = labelOf(settings, 'dataFormat');
  let body: string;
  if (layout === 'uic') body = `\x02${tracks.join('\x10\x02')}\x03`;
  else
    body = tracks.join(layout === 'magtek' ? '' : character(settings.trackSeparator)) + character(settings.terminator);
  return settings.preamble + body + settings.postamble;
}
