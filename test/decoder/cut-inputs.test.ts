// An answer about a cut or damaged swipe is true, or it says that it is unsure.
import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { decode } from '../../emulator/decoder/decode.ts';
import { hex, newReader, VISA, VISA_TEXT } from '../support.ts';
import { swipe, typed } from './samples.ts';

const CARD = {
  track1: '%B5555555555554444^EXAMPLE/ANNA^49121010000000?',
  track2: ';5555555555554444=49121010000000?',
};
const TRACKS = [CARD.track1, CARD.track2, null];
const CLEAR = swipe({}, CARD);
const MESSAGES = {
  'clear text': CLEAR,
  'a frame': swipe({ level: 3, format: 'enhanced' }, CARD),
  'a HID report': swipe({ interface: 'usb-hid' }, CARD),
  'a MagTek report': swipe({ interface: 'usb-hid-magtek' }, CARD),
};
const swipesIn = (input) => decode(input).filter(({ kind }) => kind === 'swipe');
const problemsIn = (input) => [...new Set(decode(input).flatMap(({ problem }) => problem?.code ?? []))];
const inventedIn = (input) => swipesIn(input).flatMap(({ clear }) => clear.filter((track) => !TRACKS.includes(track)));
const spaced = (bytes) => hex(bytes).replace(/..(?!$)/g, '$& ');

describe('a log that cut the bytes', () => {
  const CUTS = {
    "Node's Buffer": (bytes) => inspect({ bytes }),
    "Node's array": (bytes) => inspect([...bytes], { maxArrayLength: 60 }),
    "Node's string": (bytes) => inspect(bytes.toString('latin1'), { maxStringLength: 60 }),
    "Node's base64": (bytes) => inspect(bytes.toString('base64'), { maxStringLength: 81 }),
    "Chrome's array": (bytes) => `Uint8Array(${bytes.length}) [${bytes.subarray(0, 60).join(', ')}, …]`,
    "IntelliJ's array": (bytes) => `[${new Int8Array(bytes.subarray(0, 60)).join(', ')}, +20 more]`,
    'a cut in the middle': (bytes) => `${spaced(bytes.subarray(0, 34))} ... ${spaced(bytes.subarray(38))}`,
    'a word': (bytes) => `rx ${hex(bytes.subarray(0, 60))} [truncated]`,
  };
  for (const [tool, cut] of Object.entries(CUTS)) {
    it.each(Object.entries(MESSAGES))(`is named for ${tool} of %s`, (_, bytes) => {
      expect(problemsIn(cut(bytes))).toContain('cut-log');
      expect(inventedIn(cut(bytes))).toEqual([]);
    });
  }

  it.each([
    ['strace', `read(3, "${CARD.track1}\\r;5"..., 1024) = 81`],
    ['reprlib', "b'%B555555555...21010000000?\\r'"],
    ['unittest', "'%B5555555555554444^EXAMPLE/ANNA^4912[21 chars]4444=49121010000000?'"],
    ['strace and a frame', 'read(0, "\\2\\345\\0\\0\\0373#\\0%*5555********4444^EXAMP"..., 999) = 235'],
    ['reprlib and a frame', "'02e500001f33...00000015ada03'"],
    ['PowerShell', 'Data : {2, 229, 0, 0...}'],
    ['rich', "'%B5555555555554444^EXAMPLE/ANNA^4912'+21"],
    ['rich and a frame', "b'\\x02\\xe5\\x00\\x00\\x1f3#\\x00%*5555********4444^EXAMP'+201"],
    ['rich and a list that ends in 10', `[${[...MESSAGES['a frame'].subarray(0, 110), 10].join(', ')}, ... +115]`],
    ['journalctl', 'Jan 02 06:00:01 till3 pos[412]: swipe %B5555555555554444^EXAMPLE/AN…21010000000?'],
    ['pandas', `0  ${CARD.track1}\\r...`],
    ['gdb', `$1 = "%B", '5' <repeats 12 times>, "4444^EXAMPLE/ANNA^49121010000000?\\r"`],
  ])('is named for %s', (_, log) => expect([problemsIn(log), inventedIn(log)]).toEqual([['cut-log'], []]));

  it.each([
    `Waiting...\n${VISA_TEXT}\n...\n`,
    'Swipe a card...;123456?\r',
    ';123456? processing...',
    'Reading... ;123456? ...done',
  ])('is not seen in the dots of %j', (log) =>
    expect(decode(log)).toMatchObject([{ kind: 'swipe', problem: null, warnings: [] }]),
  );

  it.each([
    '2026-12-25 10:00:05 sale cancelled',
    '10:00:05.123 total 1250',
    'Dec 25 10:00:05 pos: no',
    '1766656805 done',
    '12/25/2026 10:00:05',
  ])('takes no byte from the line %j', (next) => {
    const frame = MESSAGES['a frame'];
    for (const [spell, lost, lineEnd] of [
      [hex, 1, '\n'],
      [hex, 25, '\r'],
      [spaced, 25, '\r\n'],
    ]) {
      const [{ problem }] = swipesIn(`rx ${spell(frame.subarray(0, -lost))}${lineEnd}${next}${lineEnd}`);
      expect(problem.message).toContain(`${frame.length - lost} of its ${frame.length}`);
    }
  });
});

describe('a swipe that lost its start', () => {
  it.each(['original', 'enhanced'])('is one swipe, and decrypts while its cipher text is whole (%s)', (format) => {
    const frame = swipe({ level: 3, format }, CARD);
    const keys = typed({ level: 3, format }, CARD);
    const inputs = [2, 5, 9, 30, 60, 88].flatMap((lost) => [
      frame.subarray(lost),
      hex(frame.subarray(lost)),
      keys.slice(lost + 1),
    ]);
    for (const input of inputs)
      expect(decode(input)).toMatchObject([{ format: 'unknown', clear: TRACKS, problem: { code: 'cut-frame' } }]);
  });

  it('does not hide the one before it', () => {
    const lines = [1, 2, 3].map(
      (last) => `rx ${hex(swipe({ level: 3, ksn: `6299490${last}190000000000` }, CARD).subarray(20))}\n`,
    );
    expect(decode(lines.join('')).map(({ clear }) => clear)).toEqual([TRACKS, TRACKS, TRACKS]);
  });

  it('is decrypted all through a long log', () => {
    const reader = newReader({ level: 3 });
    const lines = Array.from({ length: 200 }, () => `rx ${hex(reader.swipe(CARD).bytes.subarray(20))}\n`);
    expect(decode(lines.join('')).map(({ clear }) => clear)).toEqual(lines.map(() => TRACKS));
  });

  it('says how to decrypt it where the key is another', () => {
    const [{ problem }, ...others] = swipesIn(typed({ level: 3, bdk: 'AB'.repeat(16) }, CARD).slice(6));
    expect([problem.message, others]).toEqual([expect.stringMatching(/give its key/), []]);
  });

  it('has no track made from the end of a card number', () => {
    for (let lost = 2; lost < 6; lost++) expect(inventedIn(CARD.track2.slice(lost))).toEqual([]);
  });

  it('has a warning while anything is left of its first track', () => {
    for (const rest of ['34^SMITH?\r', 'H?\r', '?\r'])
      expect(swipesIn(`${rest};10234?\r`)).toMatchObject([{ warnings: [{ code: 'leftover' }] }]);
  });
});

it.each(['a frame', 'a HID report', 'a MagTek report'])('%s that lost a packet gives nothing false', (name) => {
  const message = MESSAGES[name];
  for (const at of [16, 24, 32, 48]) {
    const rest = Buffer.concat([message.subarray(0, at), message.subarray(at + 8)]);
    const swipes = swipesIn(rest);
    expect(swipes).toMatchObject([{ clear: [null, null, null], ksn: null, card: null }]);
    expect(swipes[0].problem.code).toMatch(/^(bad-length|cut-frame)$/);
  }
});

describe('a clear swipe that lost a whole track', () => {
  const ENVELOPE = swipe({ set: { outputMode: 'opos' } }, CARD);
  const TWO = [null, CARD.track2, null];

  it.each([
    ['the end of its OPOS record', ENVELOPE.subarray(ENVELOPE.indexOf('\r2 ') - 2), TWO],
    ['its start sentinel', spaced(Buffer.from(`${CARD.track1}\r;`)), [CARD.track1, null, null]],
    [
      'some logged reads',
      `rx b'4444^EXAMPLE/ANNA^49'\nrx b'1210100000000?;555555'\nrx b'5555554444=49121010000000?'\n`,
      TWO,
    ],
  ])('has a warning where %s is left', (_, log, clear) =>
    expect(swipesIn(log)).toMatchObject([{ clear, problem: null, warnings: [{ code: 'leftover' }] }]),
  );
});

it('does not call a track encrypted where a character that was added to its base64 made noise of the rest', () => {
  const garbled =
    'JUI1NTU1NTU3NTM5MzMzMDI4XlRFU1QgQ0FSRCAwNl4zMDA2MjAxMjU0MjU5MzQ/DTs1NTU1NTU3NTM5MzMzMDI4PTMwMD/YyMDEyNTQyNTkzND8NOzAxNTU1NTU1NzUzOTMzMzAyOD0yNTQyNTkzNDI1';
  expect(swipesIn(garbled)[0].problem.message).toMatch(/^Binary data follows.*base64 that was garbled/);
});

describe('a swipe that lost many keys', () => {
  it.each([
    ['%B41111111^TEST/TRACK ONE^41110000?\r', 'bad-field'],
    ['%01111^SDCE42100?\r61111791000\r', 'leftover'],
    ['%55555544^KFREEAM20210013\n55555544=9700002?', 'bad-field'],
  ])('has a warning in %j', (text, code) =>
    expect(swipesIn(text)[0].warnings.map((each) => each.code)).toContain(code),
  );

  it.each([
    '%55555544^KFREEAM20210013\r55555544=9700002?',
    '%B5555555555554444^EXAMPLE/A\n2027-01-02 06:00:03 CARD PRESENT?',
  ])('makes no track with the next line in %j', (text) =>
    expect([problemsIn(text), inventedIn(text)]).toEqual([['unrecognised'], []]),
  );
});

describe('a cause', () => {
  const [TEXT, FRAME] = [typed({}, CARD), typed({ level: 3 }, CARD)];

  it.each([TEXT, FRAME])('is a dead key where ^ joined a letter (%#)', (keys) =>
    expect(decode(keys.replace('^E', 'Ê'))).toMatchObject([
      { clear: TRACKS, problem: { code: 'wrong-keyboard-layout', message: expect.stringMatching(/^A dead key/) } },
    ]),
  );

  it.each([
    [TEXT, 2],
    [FRAME, 2],
    [TEXT, 3],
  ])('is repeated keys where each came again (%#)', (keys, times) =>
    expect(decode(keys.replace(/./gs, (key) => key.repeat(times)))).toMatchObject([
      { clear: TRACKS, problem: { code: 'doubled-keys' } },
    ]),
  );

  it('is a dead key where ^ raised a digit', () =>
    expect(decode(TEXT.replace('^4', '⁴'))).toMatchObject([
      { clear: TRACKS, problem: { code: 'wrong-keyboard-layout' } },
    ]));

  it('is the layout where a dead key took characters from a frame, and only there', () => {
    const german = FRAME.replace('=*', '').replace(/[*^/?;]/g, (key) => '(&-_ö'['*^/?;'.indexOf(key)]);
    expect(swipesIn(german)).toMatchObject([
      { problem: { code: 'wrong-keyboard-layout', message: expect.stringMatching(/host with "de".*frame is cut/) } },
    ]);
    expect([FRAME.replace('=*', ''), FRAME.slice(0, 75)].map(problemsIn)).toEqual([['cut-frame'], ['cut-frame']]);
  });

  it('is not the layout where one character of a mask was changed', () =>
    expect(problemsIn(FRAME.replace('=****', '=**^*'))).toEqual(['bad-lrc']));

  it('is not named for a Brazilian host, whose layout is not known', () =>
    expect(problemsIn('%B5555555555554444ËXAMPLE;ANNA9121010000000:\rç5555555555554444=49121010000000:\r')).toEqual([
      'unrecognised',
    ]));

  it('is the layout on a Russian host', () =>
    expect(decode('%И4111111111111111:ЕУЫЕ.МШЫФ:491210100000000,\nж4111111111111111=491210100000000,\n')).toMatchObject(
      [{ clear: VISA, problem: { message: expect.stringMatching(/a host with "ru"\.$/) } }],
    ));
});

it.each([
  ['half bytes added to hex 30', (bytes) => hex(bytes).replace(/[A-F]/g, (digit) => ':;<=>?'['ABCDEF'.indexOf(digit)])],
  ['raw bytes', (bytes) => Buffer.concat([bytes.subarray(0, 20), Buffer.from(';1?'), bytes.subarray(20)])],
])('cipher text as %s holds no track', (_, spell) => {
  for (let seed = 0; seed < 40; seed++) {
    const noise = createHash('sha512').update(String(seed)).digest();
    expect(inventedIn(spell(noise)), `seed ${seed}`).toEqual([]);
  }
});

describe('an option of decode', () => {
  it('is understood in any letter case', () =>
    expect(decode(MESSAGES['a frame'], { keyVariant: 'DATA', interface: 'RS232' })[0].clear).toEqual(TRACKS));

  it.each([
    [{ layout: 'klingon' }, /layout cannot be "klingon".*us, uk, de/],
    [{ scanSet: 4 }, /scanSet cannot be "4"/],
    [{ capsLock: 'maybe' }, /capsLock must be true or false/],
    [{ ksn: 5 }, /ksn must be text/],
    [{ bdk: '01' }, /BDK must be 32 hex digits/],
    ['de', /options of decode must be a map/],
  ])('is refused with its fix: %j', (options, message) => expect(() => decode(CLEAR, options)).toThrow(message));
});
