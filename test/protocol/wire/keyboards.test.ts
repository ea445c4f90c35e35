import { describe, expect, it } from 'vitest';
import { typedText } from '../../../protocol/parse/host-keyboard.ts';
import { keystrokeText } from '../../../protocol/parse/keystrokes.ts';
import { statesOfReports } from '../../../protocol/wire/keyboard-reports.ts';
import { keyEvents } from '../../../protocol/wire/keys.ts';
import { keystrokes } from '../../../protocol/wire/keystrokes.ts';
import { LAYOUT_NAMES, layoutNamed } from '../../../protocol/wire/layouts.ts';
import { statesOfScanCodes } from '../../../protocol/wire/scan-codes.ts';
import { ascii, attach, bytes, eventsOf, hex, newReader, spaced, VISA_TEXT } from '../../support.ts';

const allKeyEvents = (states) =>
  states.flatMap((state, index) => keyEvents(states[index - 1] ?? { modifiers: 0, usage: 0 }, state));

const NO_LOCKS = { capsLock: false, numLock: false };
const shown = (states) => states.map(({ modifiers, usage }) => hex([modifiers, usage])).join(' ');
const statesFor = (text, { layout = 'us', altCodes = false, ...locks } = {}) =>
  keystrokes(ascii(text), { layout: layoutNamed(layout), locks: { ...NO_LOCKS, ...locks }, altCodes });
const keys = (text, options) => shown(statesFor(text, options));
const seen = (text, typing = {}, layout = typing.layout ?? 'us', locks = {}) =>
  typedText(statesFor(text, typing), layoutNamed(layout), { ...NO_LOCKS, ...locks });
const PRINTABLE = String.fromCharCode(...Array.from({ length: 95 }, (_, index) => 0x20 + index));

// Appendix B from code 00 on: c is Ctrl, s is Shift. The digits and @ are put right from the HID usage tables.
const APPENDIX_B = [
  [
    0x00,
    `c1F c04 c05 c06 c07 c08 c09 c0A 2A 2B c0D c0E c0F 28 c11 c12 c13 c14 c15 c16 c17 c18 c19 c1A c1B c1C c1D 29 c31 c30 c23 c2D
    2C s1E s34 s20 s21 s22 s24 34 s26 s27 s25 s2E 36 2D 37 38 27 1E 1F 20 21 22 23 24 25 26 s33 33 s36 2E s37 s38
    s1F s04 s05 s06 s07 s08 s09 s0A s0B s0C s0D s0E s0F s10 s11 s12 s13 s14 s15 s16 s17 s18 s19 s1A s1B s1C s1D 2F 31 30 s23 s2D
    35 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F 10 11 12 13 14 15 16 17 18 19 1A 1B 1C 1D s2F s31 s30 s35 2A`,
  ],
  [0x81, '3A 3B 3C 3D 3E 3F 40 41 42 43 44 45 4A 4D 4F 50 52 51 4B 4E 2B s2B 29 28 58 4C 49 2A 2C 48 c2F c30 c31'],
  [0xb0, '53'],
  [0xbb, '5F 61 5B 59 60 5E 5A 5C 46 9A 47 76 c48 39 54 55 56 57'],
  [0xce, '63 62'],
];

describe('keystrokes (Appendix B)', () => {
  it.each(APPENDIX_B)('are a press and a release for each code from %d on', (first, table) => {
    const rows = table.trim().split(/\s+/);
    expect(rows.map((_, index) => keys(String.fromCharCode(first + index)))).toEqual(
      rows.map((row) => `${{ c: '01', s: '02' }[row[0]] ?? '00'}${row.slice(-2)} 0000`),
    );
  });

  it('turn Num Lock on or off around the keypad codes, and back', () => {
    const around = (usage) => `0053 0000 00${usage} 0000 0053 0000`;
    expect([...'\xb1\xb2\xb3\xb4\xb5\xb6\xb7\xb8\xb9\xba\xcd'].map((code) => keys(code))).toEqual(
      '62 59 5A 5B 5C 5D 5E 5F 60 61 63'.split(' ').map(around),
    );
    expect([...'\xb1\xbb\xc9\xce\xcf1'].map((code) => keys(code, { numLock: true }))).toEqual([
      '0062 0000',
      ...['5F', '54', '63', '62'].map(around),
      '001E 0000',
    ]);
    expect(keys('\xb0\xb1')).toBe('0053 0000 0062 0000');
  });

  it.each([
    ['\xa3', '\xa2', '01'],
    ['\xa5', '\xa4', '02'],
    ['\xa8', '\xa7', '04'],
    ['\xaa', '\xa9', '10'],
    ['\xac', '\xab', '20'],
    ['\xaf', '\xae', '40'],
  ])('hold a modifier from %j until %j', (make, release, bit) => {
    expect(keys(`${make}a${release}a${make}`)).toBe(`${bit}00 ${bit}04 ${bit}00 0000 0004 0000 ${bit}00 0000`);
  });

  it('tap the Windows keys, pause for D0 and skip codes that have no key', () => {
    expect(keys('\xa6\xad\x80\xd1\xff')).toBe('0800 0000 8000 0000');
    expect(statesFor('\xd0')).toEqual([{ modifiers: 0, usage: 0, pauseMs: 100 }]);
  });

  it('reverse Shift for letters alone while Caps Lock is on', () => {
    expect(keys('Aa1%', { capsLock: true })).toBe('0004 0000 0204 0000 001E 0000 0222 0000');
    expect(keys('\xc8A')).toBe('0039 0000 0004 0000');
    expect(keys('@', { capsLock: true, layout: 'de' })).toBe('4014 0000');
  });

  it('send control characters as Alt and three keypad digits if asked', () => {
    expect(keys('\r ', { altCodes: true })).toBe('0400 0462 0400 0459 0400 045B 0400 0000 002C 0000');
    expect(newReader({ interface: 'usb-keyboard', set: { sendOption: 'alt' } }).swipe({ track2: '1' }).bytes[16]).toBe(
      4,
    );
  });

  it('move modifiers down before their key and up after it', () => {
    expect(
      allKeyEvents(statesFor('A\xa5b'))
        .map(({ key, down }) => (down ? '+' : '-') + key.code)
        .join(' '),
    ).toBe('+ShiftLeft +KeyA -KeyA -ShiftLeft +ShiftLeft +KeyB -KeyB -ShiftLeft');
    expect(
      allKeyEvents([
        { modifiers: 0, usage: 4 },
        { modifiers: 2, usage: 4 },
      ]),
    ).toHaveLength(2);
  });
});

describe('the USB keyboard', () => {
  it('sends 8-byte reports, and none for a pause', () => {
    const reader = newReader({
      interface: 'usb-keyboard',
      pacing: 'real',
      set: { sendOption: 'none', terminator: 'none', preamble: '\\D0' },
    });
    const { take } = attach(reader);
    expect(spaced(reader.swipe({ track1: 'A' }).bytes)).toBe('02 00 04 00 00 00 00 00 00 00 00 00 00 00 00 00');
    expect([100, 1, 1].map((ms) => (reader.advanceClock(ms) ?? take()).length)).toEqual([0, 8, 8]);
  });

  it('starts with the OPOS header in POS mode, and ends tracks with an Alt code', () => {
    const swipe = (name) => newReader({ interface: name, set: { outputMode: 'opos' } }).swipe({ track2: '1' }).bytes;
    expect(shown(statesOfReports(swipe('usb-keyboard')))).toMatch(
      /^2000 0000 0200 0000 1000 0000 0100 0000 0215 .* 045B 0400 0000$/,
    );
    expect(keystrokeText(swipe('usb-keyboard'), {})).toBe('R@2 04;1?5\x16\r');
    expect(spaced(swipe('ps2'))).toMatch(/^12 2D /);
  });
});

describe("the host's keyboard", () => {
  it.each(LAYOUT_NAMES.filter((name) => name !== 'ru'))(
    'reads all of ASCII back under the %s layout, whatever Caps Lock is',
    (layout) => {
      expect([
        seen(PRINTABLE, { layout }),
        seen(PRINTABLE, { layout, capsLock: true }, layout, { capsLock: true }),
      ]).toEqual([PRINTABLE, PRINTABLE]);
    },
  );

  it.each([
    ['uk', '%B1^YZ/A;1=2?"£~'],
    ['de', '%B1&ZY-Aö1´2_Ä§°'],
    ['fr', '5B&6YW!Qm&=é§%3'],
    ['es', '%B1&YZ-Añ1¡2_¨·ª'],
    ['jp', '%B1&YZ/A;1^2?*#'],
    ['ca', '%B1?YZéA;1=2É`/|'],
    ['latam', '%B1&YZ-Añ1¿2_[#°'],
    ['be', '5B&6YW=Qm&-é+%3³'],
    ['ru', '%И1:НЯ.Фж1=2,Э№Ё'],
  ])('shows what a US reader types into a %s host', (layout, text) =>
    expect(seen(layout === 'uk' ? '%B1^YZ/A;1=2?@#|' : '%B1^YZ/A;1=2?"#~', {}, layout)).toBe(text),
  );

  it('reads control characters either way, and names keys that give no text', () => {
    const controls = String.fromCharCode(...Array(32).keys());
    expect([seen(controls), seen(controls, { altCodes: true }), seen('\x01\x1a', { layout: 'fr' })]).toEqual([
      controls,
      controls,
      '\x01\x1a',
    ]);
    expect(seen('\x9f\x81\xb2\xcd\xbb\x99\xc9\xca\xcb\xcc\xc8a\xc8a\xaa1\xa9\xacb')).toBe(
      '\x1b<F1>1.<Numpad7>\r/*-+aaB',
    );
  });

  it('composes a dead key with what follows it', () =>
    expect(['=a', '= ', '==', '`o+e'].map((text) => seen(text, {}, 'de'))).toEqual(['á', '´', '´´', 'ôè']));

  it('composes the dead keys of a Belgian host, and obeys Caps Lock on a Russian one', () => {
    expect(['[e', '{u', '[1'].map((text) => seen(text, {}, 'be'))).toEqual(['ê', 'ü', '^&']);
    expect(seen('%Bb;', {}, 'ru', { capsLock: true })).toBe('%иИЖ');
  });

  it('takes a key that stays down as one press', () => {
    expect(
      typedText(
        [4, 4, 0, 0xff].map((usage) => ({ modifiers: 0, usage })),
        layoutNamed('us'),
        NO_LOCKS,
      ),
    ).toBe('a<?>');
  });
});

describe('PS/2', () => {
  const codes = (terminalType, preamble) =>
    newReader({ interface: 'ps2', set: { terminalType, preamble, sendOption: 'none', terminator: 'none' } }).swipe({
      track2: '?',
    }).bytes;

  it.each([
    ['A', '2A 1E 9E AA', '12 1C F0 1C F0 12', '12 1C F0 1C F0 12', 'A'],
    ['\\8D', 'E0 47 E0 C7', 'E0 6C E0 F0 6C', '6E F0 6E', '<Home>'],
    ['\\9E', 'E1 1D 45 E1 9D C5', 'E1 14 77 E1 F0 14 F0 77', '62 F0 62', '<Pause>'],
    ['\\C7', '1D E0 46 E0 C6 9D', '14 E0 7E E0 F0 7E F0 14', '11 62 F0 62 F0 11', '<Pause>'],
    ['\\C3', 'E0 2A E0 37 E0 B7 E0 AA', 'E0 12 E0 7C E0 F0 7C E0 F0 12', '57 F0 57', '<PrintScreen>'],
  ])('sends %s in sets 1, 2 and 3', (text, one, two, three, read) => {
    expect(['set1', 'set2', 'set3'].map((set) => spaced(codes(set, text)))).toEqual([one, two, three]);
    expect(
      [one, two, three].map((digits, index) => keystrokeText(bytes(digits), { interface: 'ps2', scanSet: index + 1 })),
    ).toEqual([read, read, read]);
  });

  it('keeps a held modifier down across keys, and lets it go', () => {
    expect(keystrokeText(codes('set2', '\\A5ab\\A4c'), { interface: 'ps2' })).toBe('ABc');
  });

  it('marks where each code ends', () => {
    expect(statesOfReports(Buffer.alloc(16)).map(({ end }) => end)).toEqual([8, 16]);
    expect(statesOfScanCodes(bytes('1C F0 1C E1 14 77 E1 F0 14 F0 77 E0 6C'), 2).map(({ end }) => end)).toEqual([
      1, 3, 11, 11, 13,
    ]);
  });

  it.each(['set1', 'set2', 'set3'])('has %s told from the bytes alone', (terminalType) => {
    expect(
      keystrokeText(newReader({ interface: 'ps2', set: { terminalType, preamble: '\\1B' } }).swipe().bytes, {}),
    ).toBe(`\x1b${VISA_TEXT}`);
  });

  it.each([
    ['EE', 'EE', 'echo'],
    ['F2', 'FA AB 83', 'identify'],
    ['FF', 'FA AA', 'reset'],
    ['F0 00', 'FA FA 02', 'which scan code set?'],
    ['F0 03 F0 00', 'FA FA FA FA 03', 'which scan code set?'],
    ['F0 03', 'FA FA', 'scan code set 3'],
    ['F0 04', 'FA FE', 'no such set'],
    ['F3 00', 'FA FA', 'repeat rate'],
    ['ED 00', 'FA FA', 'LED state'],
    ['ED ED', 'FA FA', 'an argument follows'],
    ['F4', 'FA', 'scanning on or off'],
    ['F6', 'FA', 'key defaults'],
    ['EF', 'FE', 'no such command'],
    ['FE', 'AA', 'resend'],
    ['F2 FE', 'FA AB 83 83', 'resend'],
  ])('answers the keyboard command %s with %s', (command, reply, words) => {
    const reader = newReader({ interface: 'ps2' });
    const events = eventsOf(reader);
    expect(attach(reader).write(command)).toBe(reply);
    expect(events.at(-1).message).toBe(`PS/2 keyboard command: ${words}`);
  });

  it("follows the host's LEDs, scan set and disable command until a reset", () => {
    const reader = newReader({ interface: 'ps2', set: { sendOption: 'none', terminator: 'none', preamble: '\\B2' } });
    const { write } = attach(reader);
    const swipe = () => spaced(reader.swipe({ track1: 'A' }).bytes);
    const plain = '77 F0 77 69 F0 69 77 F0 77 12 1C F0 1C F0 12';
    expect(['ED 06', 'F0 01', 'F5', 'F4', 'F5 FF', 'ED 01'].map((command) => write(command) && swipe())).toEqual([
      '69 F0 69 1C F0 1C',
      '4F CF 1E 9E',
      '',
      '4F CF 1E 9E',
      plain,
      plain,
    ]);
  });

  it('stops waiting for an argument after a second, so that the next frame is whole', () => {
    const reader = newReader({ interface: 'ps2' });
    const { write } = attach(reader);
    write('ED');
    reader.advanceClock(1000);
    expect(write('02 52 7E 03 2D')).toBe('06 02 7E 01 31 03 4F');
  });
});
