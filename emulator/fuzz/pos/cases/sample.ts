// The facts about one swipe from which the table tells which hard cases it has, asked for or not.
import { fromHex } from '../../../../protocol/bytes.ts';
import type { CardData } from '../../../../protocol/card/card.ts';
import { hasGoodTrack } from '../../../../protocol/card/head.ts';
import { bufferedReply } from '../../../../protocol/commands/frames.ts';
import type { DecodedSwipe } from '../../../../protocol/parse/decoded.ts';
import { BLOCK_BYTES, type CipherName } from '../../../../protocol/security/ciphers.ts';
import { labelOf } from '../../../../protocol/settings/values.ts';
import { type Message, trackStates } from '../judge/truth.ts';
import { type Account, accountOf } from './draft.ts';

export type Part = 'header' | 'cipher text' | 'hash' | 'KSN' | 'LRC' | 'checksum';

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
  /** The whole reply to 51, where the swipe is held. */
  reply?: Buffer | undefined;
  /** The check character that is sent with each track, in a secure frame or in OPOS mode. */
  lrcs: (string | false)[];
  fillsBlock?: boolean;
  ksn?: Buffer;
  /** The KSN is not of the reader that the POS began with. */
  foreign?: boolean;
  /** Its masked number is that of the card before. */
  repeated?: boolean;
}

/** For a KSN alone, with no card. Where it is `typed`, the POS gets hex digits and none of its bytes. */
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
    fillsBlock:
      !!key && (layout.format === 'original' ? [one + two] : [one, two]).some((n) => n > 0 && n % block === 0),
    ...(key && { ksn: key.ksn }),
  };
}

export function sampleOf(
  card: CardData,
  message: Message | undefined,
  previous: CardData | undefined,
  held: boolean,
): Sample {
  const [account, before] = [card, previous].map((each) => accountOf(each?.track1, each?.track2));
  const read = message?.captured.swipe.read;
  const format = message?.captured.swipe.format;
  const shown = (pan: string): string => pan.slice(0, 4) + pan.slice(-4);
  return {
    ...account,
    read: read
      ? trackStates(read)
          .map((state) => state[0])
          .join('')
      : 'aaa',
    size: message?.bytes.length ?? 0,
    lengths: [card.track1, card.track2, card.track3].map((text) => text?.length ?? 0),
    notBank: !!read && hasGoodTrack(read.tracks) && (read.type === 'other' || read.type === 'aamva'),
    typed: message?.typed ?? false,
    parts: {},
    reply: held && message ? bufferedReply({ bytes: message.bytes, spans: [] }).bytes : undefined,
    lrcs: read && format !== 'standard' ? read.tracks.map((track) => track.status === 'good' && track.lrc) : [],
    repeated: !!account && !!before && shown(account.pan) === shown(before.pan),
    ...(message?.layout && frameSample(message, message.layout)),
  };
}
