// The message that a card gives, and the right value of each field that a POS may report for it.
import { toHex } from '../../../../protocol/bytes.ts';
import { type CardData, makeCard } from '../../../../protocol/card/card.ts';
import { TRACK_INDEXES } from '../../../../protocol/card/encoding.ts';
import type { CardRead } from '../../../../protocol/card/head.ts';
import { selectedTracks } from '../../../../protocol/card/selection.ts';
import { type TrackRead, trackFromRaw } from '../../../../protocol/card/track-decoder.ts';
import { encodeSwipe } from '../../../../protocol/formats/message.ts';
import type { DecodedSwipe } from '../../../../protocol/parse/decoded.ts';
import { parseStream } from '../../../../protocol/parse/stream.ts';
import type { Encoded } from '../../../../protocol/spans.ts';
import type { CapturedSwipe } from '../../../firmware/context.ts';
import { USUAL_MOTION } from '../../../reader/cards.ts';
import { partsOf } from '../../../reader/parts.ts';
import type { Reader } from '../../../reader/types.ts';
import { accountOf } from '../cases/draft.ts';

export const FIELDS = [
  ...(['ksn', 'track1', 'track2', 'track3', 'track', 'masked1', 'masked2', 'masked3'] as const),
  ...(['encrypted1', 'encrypted2', 'encrypted3', 'encrypted', 'frame'] as const),
  ...(['pan', 'last4', 'name', 'expiry', 'serial'] as const),
];
export type FieldName = (typeof FIELDS)[number];

/** The right values of each field, the usual one first. A field is left out where this swipe cannot judge it. */
export type Truth = Partial<Record<FieldName, (string | null)[]>>;

/** A swipe's message before any fault applies. */
export interface Message extends Encoded, CapturedSwipe {
  /** It is the text that a keyboard types. */
  typed: boolean;
}

/** The message that the reader would make of this card next. It uses up no key. */
export function previewMessage(reader: Reader, card: CardData, reverse = false, typed = false): Message | undefined {
  const motion = { ...USUAL_MOTION, direction: reverse ? 'reverse' : 'forward' } as const;
  const captured = partsOf(reader).firmware.preview(makeCard(card), motion);
  return captured && { ...captured, typed, ...encodeSwipe(captured.swipe, captured.key, typed) };
}

/** What command 51 gives of a held swipe, where it asks for these tracks. */
export function heldMessage({ swipe, key }: CapturedSwipe, selection: number): Message {
  const selected = { ...swipe, read: { ...swipe.read, tracks: selectedTracks(swipe.read.tracks, selection) } };
  return { swipe: selected, key, typed: false, ...encodeSwipe(selected, key, false) };
}

/** How each track decodes. In raw mode the reader passes on any bits, and it is the POS that must find them bad. */
export function trackStates({ type, tracks }: CardRead): TrackRead['status'][] {
  return TRACK_INDEXES.map((index) => {
    const track = tracks[index];
    return type === 'raw' && track.status === 'good' && !trackFromRaw(track.text, index) ? 'failed' : track.status;
  });
}

/** Whether the reader takes the card for something other than a bank card. */
export function isOtherCard({ type }: CardRead): boolean {
  return type === 'other' || type === 'aamva';
}

function accountFields([track1, track2]: (string | null)[], lenient: boolean): Truth {
  const account = accountOf(track1, track2);
  if (!account) return track1 || track2 ? {} : { pan: [null], last4: [null], name: [null], expiry: [null] };
  const { pan, written, name, expiry } = account;
  // For a card that may be refused, the POS may also leave any of these fields empty.
  const none = lenient ? [null] : [];
  return {
    pan: [pan, written, ...none],
    last4: [pan.slice(-4), ...none],
    name: [name, ...(/[^ /]/.test(name ?? '') ? none : [null])],
    expiry: [expiry, ...none],
  };
}

function frameFields({ masked, encrypted, format, fields, serial }: DecodedSwipe, readersSerial: string): Truth {
  const all = encrypted.join('') || null;
  const sessionId = fields.find(({ name }) => name === 'session ID')?.value.replaceAll(' ', '');
  const truth: Truth = {
    encrypted: sessionId ? [all, all + sessionId] : [all],
    serial: serial ? [serial] : [readersSerial, null],
  };
  for (const index of TRACK_INDEXES) {
    const [number, text] = [(index + 1) as 1 | 2 | 3, masked[index]];
    const inClear = fields.some(({ name }) => name === `track ${number} clear`);
    const withoutLrc = text?.at(-2) === '?' ? [text.slice(0, -1)] : [];
    truth[`masked${number}`] = [text, ...withoutLrc, ...(inClear ? [null] : [])];
    // The original format encrypts tracks 1 and 2 as one run, which a gateway may want in the place of either.
    const shared = format === 'original' && (index === 0 || (index === 1 && text));
    truth[`encrypted${number}`] = shared ? [encrypted[index], all] : [encrypted[index]];
  }
  return truth;
}

/** Tracks and account fields come from the card's own text, never from the bytes. `lenient` is for a card that may be refused. */
export function truthOf(card: CardData, { swipe, key, bytes }: Message, lenient = false): Truth {
  const items = swipe.format === 'secure' ? parseStream(bytes, {}) : [];
  const frame = items.find((item): item is DecodedSwipe => item.kind === 'swipe' && item.format !== 'standard');
  const states = trackStates(swipe.read);
  const tracks = makeCard(card).tracks.map((text, index) => (states[index] === 'good' && text) || null);
  // Clear output does not say which track is which, so only their usual shapes and order tell.
  const anyOrder = lenient && !frame && (swipe.read.type !== 'iso' || (tracks[2] && !tracks[1]));
  const trackAt = (index: number): (string | null)[] => [
    tracks[index] ?? null,
    // A track with nothing between its sentinels is as good as none.
    ...(anyOrder ? [...tracks, null] : tracks[index]?.length === 2 ? [null] : []),
  ];
  // The frame without any preamble and postamble.
  const bare = bytes.subarray(frame?.fields[0]?.start, frame?.fields.at(-1)?.end);
  return {
    ksn: [key ? toHex(key.ksn) : null],
    track1: trackAt(0),
    track2: trackAt(1),
    track3: trackAt(2),
    // A reader may show the tracks of another kind of card with other sentinels.
    ...(!isOtherCard(swipe.read) && { track: [...tracks.filter(Boolean), ...(lenient ? [null] : [])] }),
    frame: [bytes, bare].flatMap((each) => [toHex(each), each.toString('latin1')]),
    ...(tracks[2] && !tracks[0] && !tracks[1] && anyOrder ? {} : accountFields(tracks, lenient)),
    ...(frame && frameFields(frame, swipe.settings.serialNumber)),
  };
}
