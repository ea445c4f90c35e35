import { describe, expect, it } from 'vitest';
import { capturedSwipes } from '../../emulator/decoder/captured.ts';
import { ascii, dataReply, hex, VISA, VISA_TEXT } from '../support.ts';
import { FRAME, swipe, typed } from './samples.ts';

const captured = (log) => capturedSwipes(log).map(({ bytes, doubt }) => [bytes && hex(bytes), doubt]);
const exactly = (...messages) => messages.map((message) => [hex(message), null]);

describe('the bytes of the swipes in a log', () => {
  it.each([
    ['a frame', { level: 3 }],
    ['a frame under another key', { level: 3, bdk: 'AB'.repeat(16) }],
    ['clear tracks', {}],
    ['an OPOS envelope', { set: { outputMode: 'opos' } }],
    ['a HID report', { interface: 'usb-hid' }],
    ['a MagTek report', { interface: 'usb-hid-magtek' }],
  ])('are exact for %s', (_, options) => {
    const [one, two] = [swipe(options, 'visa'), swipe(options, 'amex')];
    const log = `10:00:01 rx ${hex(one)}\n10:00:02 sale approved\n10:00:09 got {"data":"${two.toString('base64')}"}\n`;
    expect(captured(log)).toEqual(exactly(one, two));
    expect(captured(one)).toEqual(exactly(one));
  });

  it('have their preamble and postamble where the log shows those to be data, and else a doubt', () => {
    const sent = swipe({ set: { preamble: '[[', postamble: ']]' } }, 'visa');
    expect(captured(`10:00:01 ${hex(sent)}\n10:00:02 approved\n`)).toEqual(exactly(sent));
    expect(captured(sent)).toEqual([[hex(ascii(VISA_TEXT)), expect.stringMatching(/preamble/)]]);
  });

  it('are the text that a keyboard typed', () => {
    const frame = typed({ level: 3 });
    expect(captured(`10:00:01 typed ${frame}\n`)).toEqual(exactly(ascii(frame)));
    expect(captured(swipe({ interface: 'usb-keyboard' }, 'visa'))).toEqual(exactly(ascii(VISA_TEXT)));
    expect(captured(JSON.stringify({ swipe: VISA_TEXT }))).toEqual(exactly(ascii(VISA_TEXT)));
  });

  it("have a report's padding again, and not the reply that held them", () => {
    const report = swipe({ interface: 'usb-hid' }, 'visa');
    expect(captured(hex(report.subarray(0, 100)))).toEqual(exactly(report));
    const length = Buffer.of(FRAME.length >> 8, FRAME.length);
    expect(captured(dataReply(Buffer.concat([length, FRAME])))).toEqual(exactly(FRAME));
  });

  it.each([
    [`10:00:01 read ${VISA[0]}\n10:00:01 read ${VISA[1]}\n`, hex(ascii(VISA_TEXT)), /carriage return/],
    [hex(FRAME.subarray(0, 200)), hex(FRAME.subarray(0, 200)), /frame is cut/],
    [hex(FRAME.subarray(20)), null, /start is missing/],
    [';4111********1111=***************?', null, /masked/],
  ])('come with a doubt where the log does not show them all (%#)', (log, bytes, doubt) =>
    expect(captured(log)).toEqual([[bytes, expect.stringMatching(doubt)]]),
  );
});
