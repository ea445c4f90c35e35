import { describe, expect, it } from 'vitest';
import { commandBody, NAMED_COMMANDS, replyLength } from '../../../protocol/host/commands.ts';
import {
  authenticate,
  changeSettings,
  converse,
  converseAsync,
  deactivate,
  injectKeys,
} from '../../../protocol/host/dialogues.ts';
import { replyStart, swipeSize } from '../../../protocol/parse/splitting.ts';
import { ascii, bytes, dataReply, hex, MANUAL, newReader, OTHER_BDK, refusal } from '../../support.ts';

const withReader = (dialogue, reader) => converse(dialogue, (body) => reader.send(body));

describe("the host's side", () => {
  it('injects keys with the bodies that manual 7.3 prints', async () => {
    const sent = [];
    await converseAsync(
      injectKeys({ ksn: 'FFFF9876543210E00005' }),
      async (body) => sent.push(body.toString()) && bytes('06'),
    );
    expect(sent).toEqual([
      'FF/woRMkZGRkY5ODc2NTQzMjEwRTCi\r\n',
      'FF/wohMzZBQzI5MkZBQTEzMTVCNEQ4NThBQjNBM0Q3RDU5MzNBlQ==\r\n',
    ]);
  });

  it('names its commands as the manual numbers them', () => {
    const names =
      'copyright version firmware reset standard opos jpos arm disarm read review defaults level ksn status'.split(' ');
    expect(names.map((name) => hex(commandBody(name))).join(' ')).toBe(
      '38 39 5222 49 4D0130 4D0131 4D0132 500130 500132 510130 521F 5318 527E 5251 5283',
    );
    expect(
      [' Level ', '52 7e', '02 52 7E 03 2D', '02 52 7E 03 00', '02 52 50', '50 03 53'].map((text) =>
        hex(commandBody(text)),
      ),
    ).toEqual(['527E', '527E', '527E', '02527E0300', '025250', '500353']);
  });

  it('says what the reader refused, and what to do', () => {
    const answered = (dialogue, ...replies) => refusal(() => converse(dialogue, () => bytes(replies.shift())));
    const against = (dialogue, options) => refusal(() => withReader(dialogue, newReader(options)));
    const reader = newReader({ level: 3 });
    const challenges = withReader(authenticate({}), newReader({ level: 3 }));
    expect([
      answered(injectKeys({}), ''),
      answered(injectKeys({}), '06', '41'),
      answered(injectKeys({}), '06 02 41 03 00'),
      answered(injectKeys({}), '06 02 41 43'),
      answered(injectKeys({ ksn: '00' })),
      answered(authenticate({}), dataReply('00')),
      answered(authenticate({}), hex(reader.send('52 80 02 00 78')), '15'),
      answered(changeSettings({ beep: 'off' }, {}), '15'),
      against(authenticate({}), {}),
      against(authenticate({ bdk: OTHER_BDK }), { level: 3 }),
      against(authenticate({ sessionId: '00' }), { level: 3 }),
      against(deactivate(undefined, false), {}),
      against(deactivate(challenges, false), {}),
      against(changeSettings({ layout: 'de', beep: 'off' }), {}),
    ]).toEqual([
      'TIMEOUT: The reader did not answer when asked to load the KSN | Check that it is plugged in.',
      'REFUSED: The reader refused to load the key: 41 | Check the level and mode of the reader.',
      'BAD_REPLY: The reply was damaged when the reader was asked to load the KSN | Check the line settings, and try again.',
      'BAD_REPLY: The reply was damaged when the reader was asked to load the KSN | Check the line settings, and try again.',
      'BAD_HEX: The KSN must be 20 hex digits, but it has 2 | Check it for a typing slip.',
      'BAD_REPLY: The challenges have a wrong length | Try again.',
      'REFUSED: The reader refused to activate: NAK | Request new challenges.',
      'REFUSED: The reader refused to give its KSN: NAK | Check the level and mode of the reader.',
      'REFUSED: The reader refused to start authentication: NAK | Authentication needs level 3 or 4.',
      'WRONG_KEY: The key does not fit the challenge for KSN 62994901190000000001 | Give the BDK that the reader was injected from.',
      'BAD_HEX: The session ID must be 16 hex digits, but it has 2 | Check it for a typing slip.',
      'REFUSED: There is no authentication to end | Authenticate first.',
      'REFUSED: The reader refused to deactivate: NAK | Check the level and mode of the reader.',
      'REFUSED: The reader refused to set layout, beep: unknown function ID | Check that this interface and level have that setting.',
    ]);
  });

  it('knows where each reply ends, whatever its data holds', () => {
    const reader = newReader({ level: 3, set: { reading: 'buffered', postamble: '\\03\\03' } });
    reader.send('50 01 30');
    reader.swipe('three-track');
    for (const body of [
      NAMED_COMMANDS.read,
      ...Object.values(NAMED_COMMANDS),
      ...['52 80 02 00 78', '52 D3', '52 F0'].map(bytes),
    ]) {
      const reply = reader.send(body);
      const lengths = Array.from({ length: reply.length + 2 }, (_, count) =>
        replyLength(body, Buffer.concat([reply, bytes('03')]).subarray(0, count)),
      );
      expect(lengths, hex(body)).toEqual([...Array(reply.length).fill(undefined), reply.length, reply.length]);
    }
  });

  it('knows where a swipe ends, if it has framing', () => {
    const frame = bytes(MANUAL.swipes[0].frame);
    expect(['rs232', 'usb-hid', 'usb-hid-magtek', 'ps2'].map((name) => swipeSize(frame, name))).toEqual([
      387,
      537,
      674,
      undefined,
    ]);
    expect([
      swipeSize(frame.subarray(0, 3), 'rs232'),
      swipeSize(frame.subarray(0, 4), 'rs232'),
      swipeSize(ascii('%B'), 'rs232'),
      swipeSize(bytes('00'), 'usb-hid'),
    ]).toEqual([4, 387, undefined, 537]);
    const behind = [
      ['41 42 15', 'rs232'],
      ['41', 'rs232'],
      ['00 00 15 00 00 00 00 00 16', 'usb-keyboard'],
      ['16 F0', 'ps2'],
      ['1C 16 FD', 'ps2'],
      ['1C 15 15 06', 'ps2'],
    ];
    expect(behind.map(([digits, name]) => replyStart(bytes(digits), name))).toEqual([2, -1, 8, 0, 2, 3]);
  });
});
