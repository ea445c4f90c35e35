import type { CardData } from '../../../protocol/card/card.ts';
import { lrcCharacter } from '../../../protocol/card/encoding.ts';
import type { DecodedSwipe } from '../../../protocol/decode/decoded.ts';
import { swipeMessage } from '../../../protocol/formats/message.ts';
import type { CapturedSwipe } from '../../firmware/context.ts';
import { soundMessage } from './truth.ts';

/** STX, ETX, XON, XOFF and CR: the bytes that parsers and serial drivers take for something else. */
export const HARD_BYTES = [0x02, 0x03, 0x11, 0x13, 0x0d];
export const TARGET_FIELDS = ['cipher', 'hash', 'lrc', 'checksum'] as const;
/** The binary parts of a frame. Those that are not targets follow from the lengths of the tracks and from the counter. */
export const BINARY_FIELDS = ['header', 'ksn', ...TARGET_FIELDS] as const;
export type BinaryField = (typeof BINARY_FIELDS)[number];

export interface ByteTarget {
  field: (typeof TARGET_FIELDS)[number];
  byte: number;
  /** The frame is to have no other hard byte, so that it shows which one matters. */
  alone?: boolean;
}

const MOST_TRIES = 1000;

export function isTargetField(field: BinaryField): field is ByteTarget['field'] {
  return TARGET_FIELDS.some((each) => each === field);
}

/** Where each binary part lies in a frame. */
export function spansOf({ fields }: DecodedSwipe): Record<BinaryField, [number, number]> {
  const spanOf = (...roles: string[]): [number, number] => {
    const found = fields.filter(({ role }) => roles.includes(role));
    return [found[0]?.start ?? 0, found.at(-1)?.end ?? 0];
  };
  return {
    header: [1, spanOf('masked', 'clear', 'cipher')[0]],
    cipher: spanOf('cipher'),
    hash: spanOf('hash'),
    ksn: spanOf('ksn'),
    lrc: [-3, -2],
    checksum: [-2, -1],
  };
}

/** Varies the last three digits of a track until the frame hits the target. Gives the card as it was if none does. */
export function cardHitting(card: CardData, captured: CapturedSwipe, target: ByteTarget | 'none'): CardData {
  // The digits after the expiry and the service code are the issuer's own, so no reported field changes.
  const name = (['track2', 'track1'] as const).find((each) => /\d{10}\?$/.test(card[each] ?? ''));
  const index = name === 'track1' ? 0 : 1;
  const { swipe, key } = captured;
  const layout = key && soundMessage(captured, false).layout;
  if (!name || !layout || swipe.read.tracks[index].status !== 'good') return card;
  const spans = spansOf(layout);
  const hasOthers = (frame: Buffer, allowed?: number): boolean =>
    TARGET_FIELDS.some((field) =>
      frame.subarray(...spans[field]).some((byte) => byte !== allowed && HARD_BYTES.includes(byte)),
    );
  // The cipher text before the varied digits stays as it is, so a byte cannot always be had alone.
  let inCompany: CardData | undefined;
  for (let attempt = 0; attempt < MOST_TRIES; attempt++) {
    const text = `${card[name]?.slice(0, -4)}${String(attempt).padStart(3, '0')}?`;
    const read = { ...swipe.read, tracks: [...swipe.read.tracks] as typeof swipe.read.tracks };
    read.tracks[index] = { status: 'good', text, lrc: lrcCharacter(text) };
    const frame = swipeMessage({ ...swipe, read }, key, false);
    const varied = { ...card, [name]: text };
    if (target === 'none') {
      if (!hasOthers(frame)) return varied;
    } else if (frame.subarray(...spans[target.field]).includes(target.byte)) {
      if (!target.alone || !hasOthers(frame, target.byte)) return varied;
      inCompany ??= varied;
    }
  }
  return inCompany ?? card;
}
