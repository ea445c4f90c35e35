import { toHex } from '../../../protocol/bytes.ts';
import { type CardData, makeCard } from '../../../protocol/card/card.ts';
import { TRACK_INDEXES } from '../../../protocol/card/encoding.ts';
import { readCard } from '../../../protocol/card/head.ts';
import { selectedTracks } from '../../../protocol/card/selection.ts';
import type { DecodedSwipe } from '../../../protocol/decode/decoded.ts';
import { scanStream } from '../../../protocol/decode/stream.ts';
import { selectedRead, swipeMessage } from '../../../protocol/formats/message.ts';
import type { CapturedSwipe } from '../../firmware/context.ts';
import { isEncrypting } from '../../firmware/controller.ts';
import { capture } from '../../firmware/swipe.ts';
import { USUAL_MOTION } from '../../reader/cards.ts';
import { partsOf } from '../../reader/parts.ts';
import type { Reader } from '../../reader/types.ts';

export const FIELDS = [
  ...(['ksn', 'track1', 'track2', 'track3', 'masked1', 'masked2', 'masked3'] as const),
  ...(['encrypted1', 'encrypted2', 'encrypted3', 'encrypted', 'frame'] as const),
  ...(['pan', 'last4', 'name', 'expiry', 'serial'] as const),
];
export type FieldName = (typeof FIELDS)[number];

/** The right values of each field, the usual one first. A field is left out where this swipe cannot judge it. */
export type Truth = Partial<Record<FieldName, (string | null)[]>>;

/** A swipe's message before any fault strikes it. */
export interface SoundMessage {
  captured: CapturedSwipe;
  typed: boolean;
  bytes: Buffer;
  /** Of a secure frame only. */
  layout: DecodedSwipe | undefined;
}

/** The swipe that the reader would make next. It uses up no key. */
export function previewSwipe(reader: Reader, card: CardData): CapturedSwipe | undefined {
  const { firmware, options } = partsOf(reader);
  const { settings, controller } = firmware;
  const whole = readCard(makeCard(card), USUAL_MOTION, settings, options.head);
  const captured = capture(selectedRead(whole, settings, isEncrypting(controller.snapshot)), controller.snapshot);
  return typeof captured === 'string' ? undefined : captured;
}

export function soundMessage(captured: CapturedSwipe, typed: boolean): SoundMessage {
  const bytes = swipeMessage(captured.swipe, captured.key, typed);
  const items = captured.swipe.format === 'secure' ? scanStream(bytes, {}) : [];
  const layout = items.find((item): item is DecodedSwipe => item.kind === 'swipe' && item.format !== 'standard');
  return { captured, typed, bytes, layout };
}

/** What command 51 gives of a held swipe, where it asks for these tracks. */
export function heldMessage({ swipe, key }: CapturedSwipe, selection: number): SoundMessage {
  const read = { ...swipe.read, tracks: selectedTracks(swipe.read.tracks, selection) };
  return soundMessage({ swipe: { ...swipe, read }, key }, false);
}

function accountFields([track1, track2]: (string | null)[]): Truth {
  const [, pan1, name, expiry1] = /^%B([\d ]{12,})\^([^^]*)\^(\d{4})/.exec(track1 ?? '') ?? [];
  const [, pan2, expiry2] = /^;(\d{12,19})=(\d{4})/.exec(track2 ?? '') ?? [];
  const [pan, expiry = null] = [pan1 ?? pan2, expiry1 ?? expiry2];
  if (pan === undefined || (track1 && !pan1)) return {};
  const digits = pan.replaceAll(' ', '');
  return { pan: [digits, pan], last4: [digits.slice(-4)], name: [name?.trim() || null], expiry: [expiry] };
}

function gatewayFields({ masked, encrypted, format, fields, serial }: DecodedSwipe, readersSerial: string): Truth {
  const all = encrypted.join('') || null;
  const sessionId = fields.find(({ name }) => name === 'session ID')?.value.replaceAll(' ', '');
  const truth: Truth = {
    encrypted: sessionId ? [all, all + sessionId] : [all],
    serial: serial ? [serial] : [null, readersSerial],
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

/** Tracks and account fields come from the card's own text, never from the bytes. */
export function truthOf(card: CardData, { captured, bytes, layout }: SoundMessage): Truth {
  const { swipe, key } = captured;
  const tracks = makeCard(card).tracks.map(
    (text, index) => (swipe.read.tracks[index]?.status === 'good' && text) || null,
  );
  const [track1 = null, track2 = null, track3 = null] = tracks;
  const bare = bytes.subarray(layout?.fields[0]?.start, layout?.fields.at(-1)?.end);
  return {
    ksn: [key ? toHex(key.ksn) : null],
    track1: [track1],
    track2: [track2],
    track3: [track3],
    frame: [bytes, bare].flatMap((each) => [toHex(each), each.toString('latin1')]),
    ...accountFields(tracks),
    ...(layout && gatewayFields(layout, swipe.settings.serialNumber)),
  };
}
