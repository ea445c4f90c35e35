import { fromHex, toHex } from '../../../protocol/bytes.ts';
import { type CardData, makeCard } from '../../../protocol/card/card.ts';
import { TRACK_INDEXES } from '../../../protocol/card/encoding.ts';
import { hasGoodTrack } from '../../../protocol/card/head.ts';
import { selectedTracks } from '../../../protocol/card/selection.ts';
import { swipeMessage } from '../../../protocol/formats/message.ts';
import type { DecodedSwipe } from '../../../protocol/parse/decoded.ts';
import { parseStream } from '../../../protocol/parse/stream.ts';
import { BLOCK_BYTES, type CipherName } from '../../../protocol/security/ciphers.ts';
import { labelOf } from '../../../protocol/settings/values.ts';
import type { CapturedSwipe } from '../../firmware/context.ts';
import { USUAL_MOTION } from '../../reader/cards.ts';
import { partsOf } from '../../reader/parts.ts';
import type { Reader } from '../../reader/types.ts';
import { type Account, accountOf } from './draft.ts';

export const FIELDS = [
  ...(['ksn', 'track1', 'track2', 'track3', 'masked1', 'masked2', 'masked3'] as const),
  ...(['encrypted1', 'encrypted2', 'encrypted3', 'encrypted', 'frame'] as const),
  ...(['pan', 'last4', 'name', 'expiry', 'serial'] as const),
];
export type FieldName = (typeof FIELDS)[number];

/** The right values of each field, the usual one first. A field is left out where this swipe cannot judge it. */
export type Truth = Partial<Record<FieldName, (string | null)[]>>;

/** A swipe's message before any fault applies. */
export interface Message {
  captured: CapturedSwipe;
  typed: boolean;
  bytes: Buffer;
  /** Of a secure frame only. */
  layout: DecodedSwipe | undefined;
}

/** The swipe that the reader would make next. It uses up no key. */
export function previewSwipe(reader: Reader, card: CardData): CapturedSwipe | undefined {
  return partsOf(reader).firmware.preview(makeCard(card), USUAL_MOTION);
}

export function messageOf(captured: CapturedSwipe, typed: boolean): Message {
  const bytes = swipeMessage(captured.swipe, captured.key, typed);
  const items = captured.swipe.format === 'secure' ? parseStream(bytes, {}) : [];
  const layout = items.find((item): item is DecodedSwipe => item.kind === 'swipe' && item.format !== 'standard');
  return { captured, typed, bytes, layout };
}

/** What command 51 gives of a held swipe, where it asks for these tracks. */
export function heldMessage({ swipe, key }: CapturedSwipe, selection: number): Message {
  const read = { ...swipe.read, tracks: selectedTracks(swipe.read.tracks, selection) };
  return messageOf({ swipe: { ...swipe, read }, key }, false);
}

function accountFields([track1, track2]: (string | null)[], lenient: boolean): Truth {
  const account = accountOf(track1, track2);
  if (!account) return track1 || track2 ? {} : { pan: [null], last4: [null], name: [null], expiry: [null] };
  const { pan, written, name, expiry } = account;
  // To say nothing of a field of an odd card is not to misreport it.
  const none = lenient ? [null] : [];
  return {
    pan: [pan, written, ...none],
    last4: [pan.slice(-4), ...none],
    name: [name, ...(/[^ /]/.test(name ?? '') ? none : [null])],
    expiry: [expiry, ...none],
  };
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

/** Tracks and account fields come from the card's own text, never from the bytes. `lenient` is for a card that may be refused. */
export function truthOf(card: CardData, { captured, bytes, layout }: Message, lenient = false): Truth {
  const { swipe, key } = captured;
  const tracks = makeCard(card).tracks.map(
    (text, index) => (swipe.read.tracks[index]?.status === 'good' && text) || null,
  );
  // Clear output does not say which track is which, so only their usual shapes and order tell.
  const unsure = lenient && !layout && (swipe.read.type !== 'iso' || (tracks[2] && !tracks[1]));
  const trackAt = (index: number): (string | null)[] => [
    tracks[index] ?? null,
    // A track with nothing between its sentinels is as good as none.
    ...(unsure ? [...tracks, null] : tracks[index]?.length === 2 ? [null] : []),
  ];
  const bare = bytes.subarray(layout?.fields[0]?.start, layout?.fields.at(-1)?.end);
  return {
    ksn: [key ? toHex(key.ksn) : null],
    track1: trackAt(0),
    track2: trackAt(1),
    track3: trackAt(2),
    frame: [bytes, bare].flatMap((each) => [toHex(each), each.toString('latin1')]),
    ...(tracks[2] && !tracks[0] && !tracks[1] && unsure ? {} : accountFields(tracks, lenient)),
    ...(layout && gatewayFields(layout, swipe.settings.serialNumber)),
  };
}

export type Part = 'header' | 'cipher text' | 'hash' | 'KSN' | 'LRC' | 'checksum';

/** What the table looks at, to tell which hard cases a swipe has. */
export interface Sample extends Partial<Account> {
  /** A letter for each track: good, failed or absent. */
  read: string;
  size: number;
  /** Of the tracks on the card, from sentinel to sentinel. */
  lengths: number[];
  typed?: boolean;
  /** The reader has read a track, and takes the card for something other than a bank card. */
  notBank?: boolean;
  /** The binary parts of a secure frame. */
  parts: Partial<Record<Part, Buffer>>;
  checks?: { lrc: number; checksum: number };
  /** The check character that is encrypted with each track. */
  lrcs: (string | false)[];
  fillsBlock?: boolean;
  ksn?: Buffer;
  /** The KSN is not of the reader that the POS began with. */
  foreign?: boolean;
  /** Its masked number is that of the card before. */
  repeated?: boolean;
}

export function keySample(ksn: Buffer, foreign: boolean, typed: boolean): Sample {
  return { read: 'gga', size: 0, lengths: [], parts: typed ? {} : { KSN: ksn }, lrcs: [], ksn, foreign };
}

function frameSample({ captured: { swipe, key }, bytes, typed }: Message, layout: DecodedSwipe): Partial<Sample> {
  const part = (role: string): Buffer => {
    const found = layout.fields.filter((field) => field.role === role);
    return bytes.subarray(found[0]?.start ?? 0, found.at(-1)?.end ?? 0);
  };
  const [one = 0, two = 0] = layout.masked.map((text) => text?.length ?? 0);
  const block = BLOCK_BYTES[labelOf(swipe.settings, 'cipher') as CipherName];
  const checks = typed ? fromHex(part('check').toString('latin1')) : part('check');
  const parts = { header: part('header'), 'cipher text': part('cipher'), hash: part('hash'), KSN: part('ksn') };
  return {
    ...(!typed && { parts: { ...parts, LRC: checks.subarray(0, 1), checksum: checks.subarray(1) } }),
    checks: { lrc: checks[0] ?? 0, checksum: checks[1] ?? 0 },
    lrcs: swipe.read.tracks.map((track) => track.status === 'good' && track.lrc),
    fillsBlock:
      !!key && (layout.format === 'original' ? [one + two] : [one, two]).some((n) => n > 0 && n % block === 0),
    ...(key && { ksn: key.ksn }),
  };
}

export function sampleOf(card: CardData, message: Message | undefined, previous: CardData | undefined): Sample {
  const [account, before] = [card, previous].map((each) => accountOf(each?.track1, each?.track2));
  const read = message?.captured.swipe.read;
  const shown = (pan: string): string => pan.slice(0, 4) + pan.slice(-4);
  return {
    ...account,
    read: read?.tracks.map(({ status }) => status[0]).join('') ?? 'aaa',
    size: message?.bytes.length ?? 0,
    lengths: [card.track1, card.track2, card.track3].map((text) => text?.length ?? 0),
    notBank: !!read && hasGoodTrack(read.tracks) && (read.type === 'other' || read.type === 'aamva'),
    typed: message?.typed ?? false,
    parts: {},
    lrcs: [],
    repeated: !!account && !!before && shown(account.pan) === shown(before.pan),
    ...(message?.layout && frameSample(message, message.layout)),
  };
}
