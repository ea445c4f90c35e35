import { latin1 } from '../../../protocol/bytes.ts';
import type { Settings } from '../../../protocol/settings/table.ts';
import { labelOf } from '../../../protocol/settings/values.ts';
import type { KeyStroke } from '../../reader/swipe-result.ts';
import type { Tracks } from './card-model.ts';
import type { Probe } from './probe.ts';

/** A swipe as the model sees it. */
export interface ModelSwipe {
  /** The selected tracks that decoded. */
  read: Tracks;
  type: 'iso' | 'aamva' | 'other' | 'raw';
  format: 'standard' | 'pos' | 'secure';
  /** A bit for each track. */
  encrypted: number;
  readable: number;
  /** Whether an output shows a number that must be hidden. Undefined where no output could prove that. */
  leaks: ((output: string) => boolean) | undefined;
  /** What data editing makes of it: a text, no output, the usual output, or something that the model cannot know. */
  editing: { text: string } | 'dropped' | 'unedited' | 'unknown';
}

const TYPE_CODES = { iso: 0x80, aamva: 0x81, other: 0x83, raw: 0x84 };
const JIS = '\x7f';

/** Manual 10.3: the card type, and the bits of fields 8 and 9 that name tracks and the cipher. */
export function checkEnhancedHeader(frame: Buffer, swipe: ModelSwipe, aes: boolean, probe: Probe): void {
  const owed = Buffer.from(frame);
  owed[3] = TYPE_CODES[swipe.type];
  owed[8] = ((owed[8] as number) & 0xc0) | (aes ? 0x10 : 0) | swipe.readable;
  owed[9] = ((owed[9] as number) & 0xf8) | swipe.encrypted;
  probe.require(owed.equals(frame), 'the header must name the card type, the tracks and the cipher', owed);
}

/** The end of a track in standard output, with nothing between its data and its end sentinel. */
function standardEnding(track: string, index: number, settings: Settings): string {
  const options = labelOf(settings, 'sendOption');
  const isJis = track.startsWith(JIS);
  const data =
    index === 1 && !isJis && options.includes('account') ? /^.([^=^?]*)/.exec(track)?.[1] : track.slice(1, -1);
  const end = isJis ? settings.jisSentinel12 : [settings.track1End, settings.track2End, settings.track3End][index];
  return data + (end && options.includes('sentinels') ? String.fromCharCode(end) : '');
}

/** Manual 10.2: a track's ID, no error, its length with the LRC, and the track. */
function posRecord(track: string, index: number): string {
  const length = track.length + 1;
  return `${track.startsWith(JIS) ? 4 : index + 1} ${String.fromCharCode(0x30 + (length >> 4), 0x30 + (length % 16))}${track}`;
}

/** For clear output on RS232, which has nothing around it. */
export function checkClearOutput(output: Buffer, swipe: ModelSwipe, settings: Settings, probe: Probe): void {
  const { read, type, format, editing } = swipe;
  if (typeof editing === 'object') {
    const owed = latin1(editing.text);
    probe.require(output.equals(owed), 'the output must be what the formula makes', owed);
  }
  if (editing !== 'unedited' || type === 'raw') return;
  for (const [index, track] of read.entries()) {
    if (!track) continue;
    const place = settings.swapTracks ? 2 - index : index;
    const owed = format === 'pos' ? posRecord(track, index) : standardEnding(track, place, settings);
    const contains = owed.replaceAll('\\', '\\\\');
    probe.require(output.includes(owed, 0, 'latin1'), `track ${index + 1} must be sent as it is`, { contains });
  }
}

export function shiftsAKey(keys: readonly KeyStroke[]): boolean {
  const held = new Set<string>();
  return keys.some(({ code, down }) => {
    if (/^(Control|Alt|Meta)/.test(code)) return false;
    if (!code.startsWith('Shift')) return down && held.size > 0;
    if (down) held.add(code);
    else held.delete(code);
    return false;
  });
}
