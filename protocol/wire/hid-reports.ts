import { zeroPadded } from '../bytes.ts';
import { CARD_TYPE_CODES } from '../card/card-type.ts';
import type { CardRead } from '../card/head.ts';
import { type Encoded, encode, part } from '../spans.ts';

/** As the report descriptor has it. The 512 of manual 10.1.1 is too short. */
export const REPORT_BYTES = { 'usb-hid': 537, 'usb-hid-magtek': 337 } as const;
export type HidInterface = keyof typeof REPORT_BYTES;

export const FEATURE_REPORT_BYTES = 8;
const DECODE_ERROR = 1;
export const OUTPUT_DATA_OFFSET = 9;
export const OUTPUT_DATA_BYTES = REPORT_BYTES['usb-hid'] - OUTPUT_DATA_OFFSET;
export const MAGTEK_TRACK_BYTES = 110;

/** A report at level 1 or 2 (manual 10.1.1). Only ID TECH's structure carries the formatted message. */
export function clearReport(name: HidInterface, { tracks, type }: CardRead, message: Buffer): Encoded {
  const magtek = name === 'usb-hid-magtek';
  const fields = tracks.map((track) => {
    const text = track.status === 'good' ? track.text : '';
    // Only a raw track can overflow its field. Part of it must not pass for the whole.
    const failed = track.status === 'failed' || (magtek && text.length > MAGTEK_TRACK_BYTES);
    return failed ? { status: DECODE_ERROR, text: '' } : { status: 0, text };
  });
  const header = part('header', [
    { content: String.fromCharCode(...fields.map(({ status }) => status)) },
    ...fields.map(({ text }) => part(magtek ? 'length' : undefined, String.fromCharCode(text.length))),
    { content: String.fromCharCode(CARD_TYPE_CODES[type]) },
  ]);
  const output = message.subarray(0, OUTPUT_DATA_BYTES);
  const data = magtek
    ? fields.flatMap(({ text }) => [part('clear', text), { content: '\0'.repeat(MAGTEK_TRACK_BYTES - text.length) }])
    : [part('length', Buffer.of(output.length, output.length >> 8)), part('swipe', output)];
  const { bytes, spans } = encode([header, ...data]);
  return { bytes: zeroPadded(bytes, REPORT_BYTES[name]), spans };
}
