import { describe, expect, it } from 'vitest';
import { attach, bytes, hex, MANUAL, newReader, refusal, spaced, sum, VISA_TEXT, xor } from '../support.ts';

const FRAME = newReader({ level: 3, ksn: 'FFFF9876543210E00007' }).swipe().bytes;

describe('play', () => {
  it.each([
    ['bytes', FRAME],
    ['hex', hex(FRAME)],
    ['spaced hex in lower case', `${spaced(FRAME).toLowerCase()}\r\n`],
  ])('sends %s as they are, and uses no key', (_, data) => {
    const reader = newReader({ level: 4 });
    const [host, before] = [attach(reader), reader.status()];
    expect(reader.play(data)).toMatchObject({ sent: true, ksn: null, hosts: 1 });
    expect([host.take(), reader.status()]).toEqual([FRAME, before]);
  });

  it('has pacing and faults, which find the fields', () => {
    const reader = newReader({ pacing: 'real' });
    const host = attach(reader);
    reader.addFault({ type: 'flip', field: 'ksn', keepChecks: true });
    reader.play(FRAME);
    expect([host.take().length, reader.play(FRAME).reason]).toEqual([0, 'busy']);
    reader.advanceClock(1000);
    const got = host.take();
    expect(got.subarray(0, -13)).toEqual(FRAME.subarray(0, -13));
    expect(got.subarray(-13, -3)).not.toEqual(FRAME.subarray(-13, -3));
    expect([...got.subarray(-3)]).toEqual([xor(got.subarray(3, -3)), sum(got.subarray(3, -3)), 3]);
  });

  describe.each(['usb-keyboard', 'ps2'])('on %s', (name) => {
    const capture = newReader({ interface: name, level: 3 }).swipe();
    it.each([
      ['clear text', VISA_TEXT, VISA_TEXT],
      ['the hex of clear text', hex(Buffer.from(VISA_TEXT)), VISA_TEXT],
      ['digits alone', '4111111111111111', '4111111111111111'],
      ['a typed frame', capture.text, capture.text],
      ["the wire's own bytes", capture.bytes, capture.text],
    ])('types %s', (_, data, text) => expect(newReader({ interface: name }).play(data).text).toBe(text));
  });

  it('puts a frame into a HID report, and sends a whole report as it is', () => {
    const reader = newReader({ interface: 'usb-hid' });
    const report = reader.swipe().bytes;
    expect([reader.play(FRAME).bytes, reader.play(hex(report)).bytes]).toEqual([Buffer.concat([FRAME], 537), report]);
  });

  it('is held for a POS that polls', () => {
    const reader = newReader({ level: 3, set: { reading: 'buffered' } });
    const [host, { ksn }] = [attach(reader), reader.status()];
    expect(reader.play(FRAME).reason).toBe('not-armed');
    host.ask('50 01 30');
    expect(reader.play(FRAME).reason).toBe('buffered');
    expect([bytes(host.ask('51 01 30')).subarray(4, -2), reader.status().ksn]).toEqual([FRAME, ksn]);
  });

  it.each([
    ['rs232', '', /is empty/],
    ['rs232', '02 7D 0', /^BAD_HEX/],
    ['rs232', '02 7D 0G', /^BAD_HEX/],
    ['rs232', '%B4€', /no reader sends/],
    ['rs232', 42, /cannot be "42"/],
    ['rs232', Buffer.alloc(20_000), /^TOO_LARGE/],
    ['usb-keyboard', hex(FRAME), /binary frame/],
    ['usb-hid', MANUAL.track2, /whole usb-hid report/],
  ])('on %s refuses what cannot be output (%#)', (name, data, words) =>
    expect(refusal(() => newReader({ interface: name }).play(data))).toMatch(words),
  );
});
