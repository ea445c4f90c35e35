import { createDecipheriv } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { decode } from '../../../emulator/decoder/decode.ts';
import { keystrokeText } from '../../../protocol/parse/keystrokes.ts';
import { SETTINGS } from '../../../protocol/settings/table.ts';
import { attach, hex, newReader, spaced, swipeText, VISA } from '../../support.ts';

const THREE = { track1: 'A', track2: '1=2', track3: '3' };
const SWAPPED_SETS = { track1: ';1', track2: '%A', track3: '%B' };
const DIGIT = { track2: '1' };
const clear =
  (name, value, expected, card = THREE, more = {}) =>
  () =>
    expect(swipeText({ set: { [name]: value, ...more } }, card)).toBe(expected);
const edited = (set, card = DIGIT) =>
  swipeText({ firmware: '5.28', set: { formula: 'custom: track2.before("?") "x"', ...set } }, card);
const notice = (name, expected) => clear(name, '#', expected, 'damaged', { sendOption: 'errors' });
const secure = (set, card = 'visa') => newReader({ level: 3, set }).swipe(card).bytes;
const masked = (set, expected) => () => expect(secure(set, 'track2-only').toString('latin1', 8, 43)).toBe(expected);
const flags = (set, card) => spaced(secure({ format: 'enhanced', ...set }, card).subarray(8, 10));

/** The milliseconds that a swipe of one digit takes on the line. */
function duration(options) {
  const reader = newReader({ pacing: 'real', ...options, set: { sendOption: 'none', ...options.set } });
  const { take } = attach(reader);
  let left = reader.swipe(DIGIT).bytes.length;
  let tenths = 0;
  for (; left > 0 && tenths < 9999; tenths++) {
    reader.advanceClock(0.1);
    left -= take().length;
  }
  return tenths / 10;
}

function pausedBy(set, pause, resume) {
  const reader = newReader({ set });
  const { write, take } = attach(reader);
  write(pause);
  reader.swipe(DIGIT);
  expect([take().length, write(resume)]).toEqual([0, '3B 31 3F 0D']);
}

const EFFECTS = {
  terminalType: () =>
    expect(
      ['set1', 'set2', 'set3', 'set1-alone', 'set2-alone', 'set3-alone'].map((terminalType) =>
        hex(
          newReader({ interface: 'ps2', set: { terminalType, preamble: '\\1B' } })
            .swipe()
            .bytes.subarray(0, 1),
        ),
      ),
    ).toEqual(['01', '76', '08', '01', '76', '08']),
  beep: () =>
    expect(['off', 'quiet-low'].map((beep) => newReader({ set: { beep } }).swipe(THREE).beeps)).toEqual([0, 3]),
  characterDelay: () =>
    expect(
      ['0ms', '2ms', '100ms'].map((characterDelay) => duration({ interface: 'usb-keyboard', set: { characterDelay } })),
    ).toEqual([4, 6, 104]),
  trackSelection() {
    const [one, two, three] = ['%A?\r', ';1=2?\r', ';3?\r'];
    const all = (card, motion) =>
      Array.from({ length: 10 }, (_, value) => swipeText({ set: { 13: `3${value}` } }, card, motion));
    expect(all(THREE)).toEqual([
      one + two + three,
      one,
      two,
      one + two,
      three,
      one + three,
      two + three,
      one + two + three,
      one + two,
      two + three,
    ]);
    expect(all({ track2: '1=2' })).toEqual([two, '', two, '', '', '', '', '', two, two]);
    expect(all(THREE, { damage: { type: 'lrc', track: 1 } })).toEqual([
      two + three,
      '',
      two,
      '',
      three,
      '',
      two + three,
      '',
      two,
      two + three,
    ]);
    expect(swipeText({ set: { trackSelection: 't1', sendOption: 'errors' } }, 'scratched')).toBe('%E?\r');
  },
  pollingInterval: () =>
    expect([
      duration({ interface: 'usb-keyboard', set: { pollingInterval: 10 } }),
      duration({ interface: 'usb-hid', set: { pollingInterval: 2 } }),
    ]).toEqual([42, 18]),
  dataFormat() {
    clear('dataFormat', 'uic', '\x02%A?\x10\x02;1=2?\x10\x02;3?\x03')();
    clear('dataFormat', 'magtek', '%A?;1=2?;3?\r')();
  },
  formatOption() {
    const under = (dataFormat, options, more) =>
      options.map((formatOption) => swipeText({ set: { dataFormat, formatOption, ...more } }, DIGIT));
    expect(under('magtek', [0x00, 0x08, 0x10, 0x20, 0x40, 0x78, 0x07])).toEqual([
      '\x02\x1b;1?\r\x03',
      '\x1b;1?\r\x03',
      '\x02;1?\r\x03',
      '\x02\x1b;1?\x03',
      '\x02\x1b;1?\r',
      ';1?',
      '\x02\x1b;1?\r\x03',
    ]);
    expect(under('uic', [0x58, 0x01])).toEqual(['\x02;1?5\x03', '\x02;1?\x03']);
    expect(under('uic', [0x58], { lrc: 'on' })).toEqual(['\x02;1?5\x03']);
    expect(under('idtech', [0x00])).toEqual([';1?\r']);
  },
  trackSeparator: clear('trackSeparator', '|', '%A?|;1=2?|;3?\r'),
  sendOption() {
    clear('sendOption', 'none', 'A\r1=2\r3\r')();
    clear('sendOption', 'sentinels+account', '%A?\r;1?\r;3?\r')();
    clear('sendOption', 'account', 'A^B\r12\r3=4\r', { track1: 'A^B', track2: '%12^A', track3: '3=4' })();
    clear('sendOption', 'errors', '%E?\r;E?\r+E?\r', 'damaged')();
  },
  reading: () =>
    expect(['off', 'auto', 'buffered'].map((reading) => newReader({ set: { reading } }).swipe().reason)).toEqual([
      'reading-disabled',
      null,
      'not-armed',
    ]),
  decoding() {
    const card = { track2: '1', track3: '1' };
    clear('decoding', 'raw', '\x02D43F5\r\x03D43F5\r', card, { lrc: 'on' })();
    clear('decoding', 'raw', '<\x02D43F5\r\x03D43F5|>', card, { preamble: '<', terminator: '|', postamble: '>' })();
  },
  terminator: clear('terminator', 'none', '%A?\r;1=2?\r;3?'),
  usbMode: () =>
    expect(
      ['usb-hid', 'usb-hid-magtek', 'usb-keyboard'].map(
        (usbMode) => newReader({ interface: 'usb-hid', set: { usbMode } }).swipe(DIGIT).bytes.length,
      ),
    ).toEqual([537, 337, 64]),
  layout: () =>
    expect(
      ['de', 'spare9', 'uk'].map((layout) =>
        keystrokeText(newReader({ interface: 'usb-keyboard', set: { layout } }).swipe({ track1: 'Z' }).bytes, {}),
      ),
    ).toEqual(['%Y_\r', '%Z?\r', '%Z?\r']),
  custom() {
    expect([hex(secure({}, 'blank')), hex(secure({ custom: 2 }, 'blank'))]).toEqual(['0205000307000000040A03', '']);
    for (const custom of [2, 3]) expect(hex(secure({ custom, sendOption: 'errors' }, 'damaged'))).toBe('');
    expect([secure({ custom: 2 }, 'scratched')[0], hex(secure({}, 'damaged'))]).toEqual([2, '02050003380000003B3B03']);
    expect([secure({ custom: 1 }, DIGIT).toString(), secure({ custom: 1 })[0]]).toEqual([';1?\r', 2]);
    expect(secure({ custom: 4, format: 'enhanced', serialNumber: '12345678' }).toString('latin1').slice(-23, -13)).toBe(
      '12345678\0\0',
    );
    expect([flags({ custom: 4 }), secure({ custom: 4 })]).toEqual(['83 9B', secure({})]);
  },
  track1Prefix: clear('track1Prefix', 'ab', 'ab%A?\r;1=2?\r;3?\r'),
  track2Prefix: clear('track2Prefix', 'ab', '%A?\rab;1=2?\r;3?\r'),
  track3Prefix: clear('track3Prefix', 'ab', '%A?\r;1=2?\rab;3?\r'),
  track1Suffix: clear('track1Suffix', 'ab', '%A?ab\r;1=2?\r;3?\r'),
  track2Suffix: clear('track2Suffix', 'ab', '%A?\r;1=2?ab\r;3?\r'),
  track3Suffix: clear('track3Suffix', 'ab', '%A?\r;1=2?\r;3?ab\r'),
  swapTracks() {
    clear('swapTracks', 'on', ';3?\r;1=2?\r%A?\r')();
    expect(secure({ swapTracks: 'on' })).toEqual(secure({}));
  },
  pinKey() {
    const [data, pin] = ['off', 'on'].map((pinKey) => secure({ pinKey }));
    expect([decode(pin, { keyVariant: 'pin' })[0].clear, pin.equals(data)]).toEqual([VISA, false]);
    // The published PIN key of ANSI X9.24-1's first test KSN, and node:crypto.
    const reader = newReader({ level: 3, ksn: 'FFFF9876543210E00001', set: { pinKey: 'on', hashes: 'none' } });
    const key = Buffer.from('042666B49184CF5C68DE9628D0397B36', 'hex');
    const opener = createDecipheriv('des-ede-cbc', key, Buffer.alloc(8)).setAutoPadding(false);
    expect(opener.update(reader.swipe('track2-only').bytes.subarray(43, 83)).toString()).toContain(VISA[1]);
    const on = { pinKey: 'on' };
    expect([flags(on), flags(on, 'gift'), flags({ ...on, keyManagement: 'fixed' })]).toEqual([
      '43 9B',
      '03 00',
      '03 9B',
    ]);
  },
  baud: () => expect([1200, 9600].map((baud) => duration({ set: { baud } }))).toEqual([16.7, 2.1]),
  dataBits: () =>
    expect(attach(newReader({ set: { dataBits: 7 } })).write('82 D2 FE 83 AD')).toBe('06 02 7E 01 31 03 4F'),
  parity: () => expect(duration({ set: { baud: 1200, parity: 'odd' } })).toBe(18.4),
  stopBits: () => expect(duration({ set: { baud: 1200, stopBits: 2 } })).toBe(18.4),
  handshake() {
    const reader = newReader({ set: { handshake: 'rts-cts' } });
    const { connection, write, take } = attach(reader);
    expect(write('13 02 52 7E 03 2D')).toBe('06 02 7E 01 31 03 4F');
    connection.setRts(false);
    reader.swipe(DIGIT);
    expect(take().length).toBe(0);
    connection.setRts(true);
    expect(take().toString()).toBe(';1?\r');
  },
  xon: () => pausedBy({ xon: 'q' }, '13 11', '71'),
  xoff: () => pausedBy({ xoff: 's' }, '73', '11'),
  prePan: masked({ prePan: 6 }, ';411111******1111=***************?*'),
  postPan: masked({ postPan: 0 }, ';4111************=***************?*'),
  maskCharacter: masked({ maskCharacter: 'x' }, ';4111xxxxxxxx1111=xxxxxxxxxxxxxxx?x'),
  showExpiry: masked({ showExpiry: 'on' }, ';4111********1111=4912***********?*'),
  cipher: () => expect(['tdes', 'aes'].map((cipher) => secure({ cipher }, 'track2-only').length)).toEqual([116, 124]),
  outputMode: clear('outputMode', 'jpos', 'R@2 04;1?5\x16\r', DIGIT, { preamble: 'x', trackSelection: 't1' }),
  serialNumber: () =>
    expect(newReader({ serial: 'AB\\3456789' }).send('52 4E').toString('latin1', 5, 15)).toBe('AB\\3456789'),
  dataEditing: () =>
    expect(['off', 'match', 'unmatch'].map((dataEditing) => edited({ dataEditing }, { track1: 'A' }))).toEqual([
      '%A?\r',
      '',
      '%A?\r',
    ]),
  editAddedFields: () => expect(edited({ FA: '02 41 42 00 00 00 00' })).toBe(';1AB'),
  editSearch: () => expect(edited({ FB: 'F2 40 01 01 31' })).toBe(';x'),
  editSend: () => expect(edited({ FC: '03 E3 00 40 FF' })).toBe('x;1'),
  jisSentinel12: clear('jisSentinel12', '!', '!A1!\r', { jis: 'A1' }),
  keyManagement() {
    const reader = newReader({
      level: 3,
      ipek: '11'.repeat(8) + '22'.repeat(8),
      serial: '12345678',
      set: { keyManagement: 'fixed' },
    });
    const [first, second] = [reader.swipe(), reader.swipe()];
    expect([first.ksn, second.bytes, reader.status().keysLeft]).toEqual([
      '31323334353637380000',
      first.bytes,
      1_000_000,
    ]);
    expect(decode(first.bytes, { ipek: '11'.repeat(8) + '22'.repeat(8) })[0].clear).toEqual(VISA);
  },
  hashes() {
    expect(['none', 't1', 't2+t3'].map((hashes) => flags({ hashes }, 'three-track'))).toEqual([
      '03 87',
      '03 8F',
      '03 B7',
    ]);
    expect(secure({}).length - secure({ hashes: 't2' }).length).toBe(20);
  },
  hexCase: () =>
    expect(
      keystrokeText(newReader({ interface: 'usb-keyboard', level: 3, set: { hexCase: 'lower' } }).swipe().bytes, {}),
    ).toMatch(/^026f01001f2e2300%\*4111.*TEST.*\?\*[\da-f]+$/),
  lrc() {
    clear('lrc', 'on', ';1?5\r', DIGIT)();
    clear('lrc', 'on', '15\r', DIGIT, { sendOption: 'none' })();
  },
  track1Start7Bit: clear('track1Start7Bit', '#', '#A?\r;1=2?\r;3?\r'),
  track1Start5Bit: clear('track1Start5Bit', '#', '#1?\r%A?\r%B?\r', SWAPPED_SETS),
  track2Start7Bit: clear('track2Start7Bit', '#', ';1?\r#A?\r%B?\r', SWAPPED_SETS),
  track2Start5Bit: clear('track2Start5Bit', '#', '%A?\r#1=2?\r;3?\r'),
  track3Start7Bit: clear('track3Start7Bit', '#', ';1?\r%A?\r#B?\r', SWAPPED_SETS),
  track3Start5Bit: clear('track3Start5Bit', '+', '%A?\r;1=2?\r+3?\r'),
  track1End: clear('track1End', '#', '%A#\r;1=2?\r;3?\r'),
  track2End: clear('track2End', '#', '%A?\r;1=2#\r;3?\r'),
  track3End: clear('track3End', '#', '%A?\r;1=2?\r;3#\r'),
  track1ErrorStart: notice('track1ErrorStart', '#E?\r;E?\r+E?\r'),
  track2ErrorStart: notice('track2ErrorStart', '%E?\r#E?\r+E?\r'),
  track3ErrorStart: notice('track3ErrorStart', '%E?\r;E?\r#E?\r'),
  secureLrc: () =>
    expect(['on', 'off'].map((secureLrc) => secure({ secureLrc }, DIGIT).toString('latin1').slice(8, -3))).toEqual([
      ';1?5',
      ';1?',
    ]),
  syncCheck: () =>
    expect(
      ['off', 'leading'].map((syncCheck) => newReader({ set: { syncCheck } }).swipe('visa', { damage: 'sync' }).sent),
    ).toEqual([true, false]),
  forceEncryption() {
    expect([0, 1, 8].map((forceEncryption) => flags({ forceEncryption }, 'three-track'))).toEqual([
      '07 9B',
      '06 9B',
      '03 BF',
    ]);
    expect([8, 4, 2].map((forceEncryption) => flags({ forceEncryption }, THREE))).toEqual(['07 00', '03 A4', '05 92']);
    expect(secure({ forceEncryption: 7 }, THREE)).toEqual(secure({}, THREE));
  },
  format: () => expect(['original', 'enhanced'].map((format) => secure({ format })[3])).toEqual([0x00, 0x80]),
  maskedTracks() {
    expect([0, 1, 2].map((maskedTracks) => flags({ maskedTracks }))).toEqual(['00 9B', '01 9B', '02 9B']);
    expect(secure({ maskedTracks: 0 })).toEqual(secure({}));
  },
  preamble() {
    clear('preamble', 'ab', 'ab%A?\r;1=2?\r;3?\r')();
    clear('preamble', 'ab', '', 'damaged')();
    expect(secure({ preamble: 'ab' })).toEqual(secure({}));
  },
  postamble: clear('postamble', 'ab', '%A?\r;1=2?\r;3?\rab'),
};

describe('the effect of a setting', () => {
  it.each(Object.entries(EFFECTS))('%s', (_, check) => check());

  it('is tested for every row that is not marked "stored only"', () => {
    expect(Object.keys(EFFECTS).sort()).toEqual(
      Object.keys(SETTINGS)
        .filter((name) => !SETTINGS[name].storedOnly)
        .sort(),
    );
  });
});
