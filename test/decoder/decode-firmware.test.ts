import { describe, expect, it } from 'vitest';
import { decode } from '../../emulator/decoder/decode.ts';
import { bytes, newReader, OTHER_BDK, VISA } from '../support.ts';
import { swipe } from './samples.ts';

describe('a JIS II stripe', () => {
  it.each([
    ['with its sentinels', '7F 41 31 7F 0D'],
    ['as raw bits', Buffer.from('\x02FF828DFF0F\r').toString('hex')],
    ['in an OPOS envelope', '40 53 34 20 30 35 7F 41 31 7F 70 11 0D'],
  ])('is read %s', (_, input) =>
    expect(decode(bytes(input))).toMatchObject([
      { jis: 'A1', clear: [null, '\x7fA1\x7f', null], card: null, problem: null },
    ]),
  );

  const jis = 's1234567800000000000000014912TEST MEMBER';
  const forced = { level: 3, format: 'enhanced', set: { forceEncryption: 7 } };
  it.each(['rs232', 'usb-hid', 'usb-hid-magtek', 'usb-keyboard', 'ps2'])('is read from %s, in every format', (name) => {
    const formats = [{}, { set: { decoding: 'raw' } }, { set: { outputMode: 'opos' } }, { level: 3 }, forced];
    for (const options of formats)
      expect(
        decode(swipe({ interface: name, firmware: '5.28', ...options }, { jis })),
        JSON.stringify(options),
      ).toMatchObject([{ jis, problem: null, warnings: [] }]);
  });
});

it('explains a formula with the added fields and searches that came before it', () => {
  const summaries = (...frames) => decode(frames.join('\n')).map(({ summary }) => summary);
  const send = '02 53 FC 0D 05 E0 43 00 41 00 FF 00 FF 00 FF 00 FF 03 44';
  expect(summaries('02 53 FA 07 01 0D 00 00 00 00 00 03 A3', send)).toEqual([
    expect.stringContaining('added1 is Enter'),
    expect.stringContaining('bank: track2.expiry Enter track2.account Enter'),
  ]);
  expect(summaries(send)).toEqual([expect.stringContaining('bank: track2.expiry added1 track2.account added1')]);
  expect(
    summaries('02 53 FB 07 F4 40 01 02 09 01 3B 03 2A', '02 53 FC 0B 00 FF 00 FF 00 FF 03 E3 40 00 FF 03 05')[1],
  ).toContain('custom: track2.after(";", skip 2, take 9) added1');
});

it('takes the frame after the NAK of a refused key load as part of the reply', () =>
  expect(decode('15 02 46 46 2F 77 45 41 2F 67 3D 3D 0D 0A 03 12')).toMatchObject([
    { kind: 'reply', summary: 'NAK, the key message was refused', problem: null },
  ]));

it('reads an AES frame that has the flag, and names it', () => {
  const [item] = decode(swipe({ level: 3, format: 'enhanced', cipher: 'aes', aesFlag: true }));
  expect(item).toMatchObject({ clear: VISA, cipher: 'aes', problem: null });
  expect(item.fields.find(({ name }) => name === 'clear flags').meaning).toContain('AES');
});

it('never takes the masked copy of a track 3 for a clear one', () => {
  const track3 = ';014111111111111111=4912000000?';
  const reader = newReader({ level: 3, firmware: '5.28', format: 'enhanced', set: { forceEncryption: 0x17 } });
  const { bytes: output } = reader.swipe({ track1: VISA[0], track2: VISA[1], track3 });
  expect(decode(output)).toMatchObject([{ clear: [VISA[0], VISA[1], track3], problem: null, warnings: [] }]);
  expect(decode(output, { bdk: OTHER_BDK })[0]).toMatchObject({
    clear: [null, null, null],
    masked: [expect.any(String), expect.any(String), expect.stringMatching(/^;\*\*4111\*+1111=\*+\?/)],
  });
});
