// The facts about one swipe from which the table tells which hard cases it has, asked for or not.
import { fromHex } from '../../../../protocol/bytes.ts';
import type { CardData } from '../../../../protocol/card/card.ts';
import { hasGoodTrack } from '../../../../protocol/card/head.ts';
import { bufferedReply } from '../../../../protocol/commands/frames.ts';
import { BLOCK_BYTES, type CipherName } from '../../../../protocol/security/ciphers.ts';
import { labelOf } from '../../../../protocol/settings/values.ts';
import { byteIn, type FieldName } from '../../../../protocol/spans.ts';
import { isOtherCard, type Message, trackStates } from '../judge/truth.ts';
import { type Account, accountOf } from './draft.ts';

export type Part = 'header' | 'cipher text' | 'hash' | 'KSN' | 'LRC' | 'checksum';

export interface Facts extends Partial<Account> {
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
  /** Where the reader buffers the swipe until asked: its whole reply to command 51 (read buffer). */
  reply?: Buffer | undefined;
  /** The check character that is sent with each track, in a secure frame or in OPOS mode. */
  lrcs: (string | false)[];
  /** In OPOS mode, the byte that ends each track's record. */
  recordLrcs?: number[];
  fillsBlock?: boolean;
  ksn?: Buffer | undefined;
  /** The KSN is not of the reader that the POS began with. */
  foreign?: boolean;
  /** Its masked number is that of the card before. */
  repeated?: boolean;
}

/** For a KSN alone, with no card. Where it is `typed`, the POS gets hex digits and none of its bytes. */
export function keyFacts(ksn: Buffer, foreign: boolean, typed: boolean): Facts {
  return { read: 'gga', size: 0, lengths: [], parts: typed ? {} : { KSN: ksn }, lrcs: [], ksn, foreign };
}

function frameFacts({ swipe, key, bytes, spans, typed }: Message): Partial<Facts> {
  const part = (name: FieldName): Buffer => {
    const found = spans.filter(({ field }) => field === name);
    return bytes.subarray(found[0]?.start ?? 0, found.at(-1)?.end ?? 0);
  };
  // Each is encrypted with its check character.
  const [one = 0, two = 0] = swipe.read.tracks.map((track) => (track.status === 'good' ? track.text.length + 1 : 0));
  const encrypted = labelOf(swipe.settings, 'format') === 'original' ? [one + two] : [one, two];
  const block = BLOCK_BYTES[labelOf(swipe.settings, 'cipher') as CipherName];
  const [LRC, checksum] = [part('lrc'), part('checksum')];
  const checkIn = (field: Buffer): number => (typed ? fromHex(field.toString('latin1')) : field)[0] ?? 0;
  const parts = { header: part('header'), 'cipher text': part('cipher'), hash: part('hash'), KSN: part('ksn') };
  return {
    parts: typed ? {} : { ...parts, LRC, checksum },
    checks: { lrc: checkIn(LRC), checksum: checkIn(checksum) },
    fillsBlock: !!key && encrypted.some((length) => length > 0 && length % block === 0),
    ksn: key?.ksn,
  };
}

/** `message` is undefined where the reader makes nothing of the card. `held`: it waits in the buffer for command 51. */
export function factsOf(card: CardData, message: Message | undefined, held: boolean, previous?: CardData): Facts {
  const [account, before] = [card, previous].map((each) => accountOf(each?.track1, each?.track2));
  const { read, format } = message?.swipe ?? {};
  const lrcSpans = message?.spans.filter(({ field }) => field === 'lrc') ?? [];
  const masked = (pan: string): string => pan.slice(0, 4) + pan.slice(-4);
  return {
    ...account,
    read: read ? trackStates(read).reduce((letters, state) => letters + state[0], '') : 'aaa',
    size: message?.bytes.length ?? 0,
    lengths: [card.track1, card.track2, card.track3].map((text) => text?.length ?? 0),
    notBank: !!read && hasGoodTrack(read.tracks) && isOtherCard(read),
    typed: message?.typed ?? false,
    parts: {},
    reply: held && message ? bufferedReply({ bytes: message.bytes, spans: [] }).bytes : undefined,
    lrcs: read && format !== 'standard' ? read.tracks.map((track) => track.status === 'good' && track.lrc) : [],
    repeated: !!account && !!before && masked(account.pan) === masked(before.pan),
    ...(format === 'secure' && frameFacts(message as Message)),
    ...(format === 'pos' && { recordLrcs: lrcSpans.map((span) => byteIn(message as Message, span)) }),
  };
}
