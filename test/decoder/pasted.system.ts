import { readFileSync } from 'node:fs';
import Dukpt from 'dukpt';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CaptureDecoder } from '../../emulator/decoder/capture.ts';
import { decode, decodeCapture } from '../../emulator/decoder/decode.ts';
import { cards } from '../../emulator/fuzz/index.ts';
import { keystrokeText } from '../../protocol/parse/keystrokes.ts';
import { parseWire } from '../../protocol/parse/stream.ts';
import { LAYOUT_NAMES } from '../../protocol/wire/layouts.ts';
import {
  ascii,
  BDK,
  bytes,
  envelope,
  hex,
  MANUAL,
  newReader,
  OTHER_BDK,
  spaced,
  sum,
  VISA,
  VISA_TEXT,
  xor,
} from '../support.ts';
import { FRAME, outline, swipe, TRACKS, typed } from './samples.ts';
import { BYTE_WRAPPINGS, SURROUNDINGS, TEXT_WRAPPINGS } from './wrappings.ts';

const { pasted } = JSON.parse(readFileSync(new URL('pasted-swipes.json', import.meta.url), 'utf8'));
const NONE = [null, null, null];
const SPACED_CARD = { track1: '%B4111111111111111^TEST/MARY ANN   ^4912101  000?', track2: VISA[1] };
const SPACED = [SPACED_CARD.track1, VISA[1], null];
const results = (input, options) =>
  decode(input, options).map(({ kind, clear, problem }) => [clear ?? kind, problem?.code]);
const valid = (...all) => all.map((tracks) => [tracks, undefined]);

it.each(pasted)('reads $name', ({ input, flags = [], clear, problem, says }) => {
  const items = decode(input, { bdk: flags[1] });
  expect(items).toMatchObject([
    { kind: 'swipe', ...(clear && { clear }), ...(problem && { problem: { code: problem } }) },
  ]);
  if (says) expect(items[0].problem.message).toMatch(new RegExp(says, 'i'));
  else if (!problem) expect(items[0].problem).toBeNull();
});

describe('a wrapping', () => {
  const outputs = [
    [FRAME, TRACKS],
    [ascii(VISA_TEXT), VISA],
    [Buffer.concat([bytes('00'), swipe({ interface: 'usb-hid' })]), VISA],
    [swipe({ interface: 'usb-hid', level: 3 }), VISA],
  ];
  it.each(Object.entries(BYTE_WRAPPINGS))('of bytes as %s comes off', (_, wrap) => {
    for (const [output, tracks] of outputs)
      for (const [before, after] of SURROUNDINGS) {
        const text = before + wrap(output) + after;
        expect(results(text), text).toEqual(valid(tracks));
      }
  });

  it.each(Object.entries(TEXT_WRAPPINGS))('of text as %s comes off', (_, wrap) => {
    for (const output of [typed({ level: 3 }, SPACED_CARD), typed({}, SPACED_CARD)])
      for (const [before, after] of SURROUNDINGS) {
        const text = before + wrap(output) + after;
        expect(results(text), text).toEqual(valid(SPACED));
      }
  });

  it.each(['usb-keyboard', 'ps2'])('comes off the keystrokes of %s', (name) => {
    for (const wrapping of ['xxd', 'base64', 'decimal numbers', 'a C array'])
      expect(results(`capture: ${BYTE_WRAPPINGS[wrapping](swipe({ interface: name, level: 3 }))}`), wrapping).toEqual(
        valid(VISA),
      );
  });

  it('may differ from one swipe of a log to the next', () => {
    const reader = newReader({ level: 3 });
    const swipes = Object.values(BYTE_WRAPPINGS).map((wrap) => [wrap, reader.swipe()]);
    const log = swipes.map(([wrap, { bytes: output }]) => `next swipe:\n${wrap(output)}\n`).join('');
    expect(decode(log).map(({ ksn, problem }) => [ksn, problem])).toEqual(swipes.map(([, { ksn }]) => [ksn, null]));
  });

  it('may have spoilt the characters of base64 or of a mask', () => {
    expect(results(`swipe=${FRAME.toString('base64').replaceAll('+', ' ')}`)).toEqual(valid(TRACKS));
    expect(results(typed({ level: 3 }).replaceAll('*', '\\*'))).toEqual(valid(VISA));
  });

  it('leaves offsets that count in the bytes', () => {
    const { content, items } = decodeCapture(`first ${FRAME.toString('base64')} then "${spaced(FRAME)}"`);
    const ksns = items.map(({ fields }) => fields.find(({ name }) => name === 'KSN'));
    expect(ksns.map(({ start, end }) => hex(content.subarray(start, end)))).toEqual(
      Array(2).fill(MANUAL.swipes[0].ksn),
    );
  });

  it('may part the tracks of one card, or break a typed frame anywhere', () => {
    expect(results(`{\n    "firstTrackOfCard": "${VISA[0]}",\n    "secondTrackOfCard": "${VISA[1]}"\n}`)).toEqual(
      valid(VISA),
    );
    const text = typed({ level: 3 }, SPACED_CARD);
    for (let at = 1; at < text.length; at += 3) {
      expect(results(`${text.slice(0, at)}\n${text.slice(at)}`), `${at}`).toEqual(valid(SPACED));
      expect(results(`"${text.slice(0, at)}" +\n  "${text.slice(at)}"`), `${at}`).toEqual(valid(SPACED));
    }
  });

  it('gives the same tracks or a named problem, whatever the card, the reader and the damage', () => {
    const reader = fc.record({
      interface: fc.constantFrom('rs232', 'usb-hid', 'usb-hid-magtek', 'usb-keyboard'),
      level: fc.constantFrom(1, 3),
      cipher: fc.constantFrom('tdes', 'aes'),
      format: fc.constantFrom('original', 'enhanced'),
    });
    const damage = fc.option(fc.tuple(fc.nat(), fc.constantFrom('', '7', '77')), { freq: 2 });
    fc.assert(
      fc.property(
        cards(),
        reader,
        fc.nat(),
        fc.constantFrom(...SURROUNDINGS),
        damage,
        (card, options, choice, [before, after], spoil) => {
          const output = swipe(options, card);
          const isTyped = options.interface === 'usb-keyboard';
          const plain = isTyped ? keystrokeText(output, {}) : output;
          const [{ clear, ksn }, another] = parseWire(output, { interface: options.interface }).items;
          // In clear text, a very short track is no different from punctuation, and an odd card from two cards.
          fc.pre(options.level === 3 || (!another && /\d{6}/.test(clear.join(''))));
          const wrappings = Object.values(isTyped ? TEXT_WRAPPINGS : BYTE_WRAPPINGS);
          let text = wrappings[choice % wrappings.length](plain);
          // Only a frame has checks that could show damage.
          const spoilt = spoil && ksn;
          if (spoilt)
            text = text.slice(0, spoil[0] % text.length) + spoil[1] + text.slice((spoil[0] % text.length) + 1);
          const items = decode(before + text + after);
          const swipes = items.filter(({ kind, problem }) => kind === 'swipe' && !problem).map((item) => item.clear);
          const named = spoilt && items.some(({ problem }) => problem);
          expect(swipes, text).toEqual(named && swipes.length === 0 ? [] : [clear]);
        },
      ),
      { numRuns: 300 },
    );
  });
});

describe('a clear HID report', () => {
  const held = [
    { track1: VISA[0] },
    { track2: VISA[1] },
    { track3: ';123456789?' },
    { track1: VISA[0], track3: ';123456789?' },
  ];
  it.each(['usb-hid', 'usb-hid-magtek'])('of %s keeps its track numbers after a report ID', (name) => {
    for (const card of held) {
      const report = Buffer.concat([bytes('00'), swipe({ interface: name }, card)]);
      const tracks = [card.track1 ?? null, card.track2 ?? null, card.track3 ?? null];
      for (const options of [{}, { interface: name }])
        expect(results(Buffer.concat([report, report]), options)).toEqual(valid(tracks, tracks));
      expect(results(hex(report).replace(/(00)+$/, ''))).toEqual(valid(tracks));
    }
    const failed = swipe({ interface: name }, { track1: VISA[0], damage: [{ type: 'parity', track: 1 }] });
    expect(decode(Buffer.concat([bytes('00'), failed]))).toMatchObject([{ failedTracks: [1], problem: null }]);
  });

  it('may come in pieces of 64 bytes, each after a report ID', () => {
    const padded = Buffer.concat([FRAME], 7 * 64);
    expect(results(hex(padded).replace(/.{128}/g, '00$&'))).toEqual(valid(TRACKS));
  });
});

describe('damage that can be undone', () => {
  it('is a lost start', () => {
    const text = typed({ level: 3 });
    for (const input of [
      text.slice(1),
      text.slice(2),
      `swipe: ${text.slice(1)}`,
      text.slice(1).toLowerCase(),
      VISA_TEXT.slice(1),
    ])
      expect(results(input), input).toEqual([[VISA, 'lost-first-key']]);
    for (const input of [hex(FRAME).slice(1), `"${hex(FRAME).slice(1)}"`, hex(FRAME).slice(2), FRAME.subarray(1)])
      expect(results(input)).toEqual([[TRACKS, 'lost-first-key']]);
    expect(results(VISA[1].slice(1))).toEqual([[[null, VISA[1], null], 'lost-first-key']]);
  });

  it('is Caps Lock, even where the checks still pass', () => {
    for (const name of ['A', 'AB', 'ABC', 'ABCD', 'ABCDE', 'ABCDEF', 'ABCDEFG', 'ABCDEFGH'])
      for (const level of [1, 3]) {
        const track1 = `%B4111111111111111^TEST/${name}^4912101?`;
        const text = keystrokeText(swipe({ interface: 'usb-keyboard', level }, { track1, track2: VISA[1] }), {
          capsLock: true,
        });
        expect(results(text), text).toEqual([[[track1, VISA[1], null], 'caps-lock']]);
      }
    const [{ clear }] = decode(typed({}, 'drivers-licence'));
    for (const level of [1, 3])
      expect(results(typed({ level }, 'drivers-licence').toLowerCase())).toEqual([[clear, 'caps-lock']]);
  });

  const others = LAYOUT_NAMES.filter((name) => name !== 'us' && name !== 'uk');
  const pairs = [
    ...others.map((host) => ['us', host]),
    ...others.filter((name) => !['tr', 'ca', 'latam', 'fr', 'be', 'ru'].includes(name)).map((own) => [own, 'us']),
    ['de', 'fr'],
  ];
  it.each(pairs)('is a reader that types for %s on a host with %s', (own, layout) => {
    for (const level of [1, 3])
      for (const capsLock of [false, true]) {
        const text = keystrokeText(swipe({ interface: 'usb-keyboard', level, set: { layout: own } }), {
          layout,
          capsLock,
        });
        for (const input of [text, Buffer.from(`read: ${text}\n`), JSON.stringify({ text })])
          expect(results(input), text).toEqual([[VISA, 'wrong-keyboard-layout']]);
      }
  });

  it('is named, where the host has no key for a character and so loses it', () => {
    const text = (level) => keystrokeText(swipe({ interface: 'usb-keyboard', level, set: { layout: 'fr' } }), {});
    expect([results(text(1)), results(text(3))]).toEqual([
      [[[null, VISA[1], null], 'wrong-keyboard-layout']],
      [[NONE, 'wrong-keyboard-layout']],
    ]);
  });

  it("is read back for the host's layout where that is named", () => {
    const card = { track1: '%B4111111111111111^YOUNG/AMY^4912101?' };
    for (const layout of ['de', 'se']) {
      const text = keystrokeText(swipe({ interface: 'usb-keyboard' }, card), { layout });
      expect(decode(text, { layout })[0].clear[0]).toBe(card.track1);
    }
  });

  it('is not undone for a host on the line', () => {
    expect(parseWire(ascii(typed({ level: 3 }).slice(1)), {}).items).toMatchObject([
      { clear: NONE, problem: { code: 'lost-first-key' } },
    ]);
  });
});

describe('damage that cannot be undone', () => {
  const text = typed({ level: 3 }, SPACED_CARD);
  const problemOf = (input) =>
    decode(input).map(({ clear, problem }) =>
      clear?.some(Boolean) ? 'tracks' : `${problem?.code}: ${problem?.message}`,
    );

  it('is named wherever it stands', () => {
    for (const [before, after] of SURROUNDINGS) {
      expect(problemOf(before + text.replace(/ +/g, ' ') + after)).toEqual([
        expect.stringMatching(/^collapsed-spaces: 2 spaces are/),
      ]);
      expect(problemOf(before + text.slice(0, -1) + after)).toEqual([
        expect.stringMatching(/^cut-frame: .*last digit/),
      ]);
      expect(problemOf(before + hex(FRAME).slice(0, -1) + after)).toEqual([
        expect.stringMatching(/^cut-frame: .*odd number/),
      ]);
      expect(problemOf(before + text.slice(0, 200) + after)).toEqual([expect.stringContaining('200 of its')]);
      expect(problemOf(before + text.replace('TEST', 'TESU') + after)).toEqual([expect.stringMatching(/^bad-lrc/)]);
    }
  });

  it('may be that a binary frame was read as text', () => {
    for (const lost of [FRAME.toString('utf8'), FRAME.toString('latin1').replace(/[\x80-\xff]/g, '?')])
      for (const input of [lost, Buffer.from(lost), JSON.stringify({ lost }), hex(Buffer.from(lost))])
        expect(outline(input)).toEqual(['read-as-text']);
  });

  it('gives no replies that are only noise', () =>
    expect(outline('A1 B2 15 06 C3 D4 FD E5')).toEqual(['unrecognised']));

  it('does not spread to the next swipe', () => {
    expect(outline(Buffer.concat([FRAME.subarray(0, 100), FRAME]))).toEqual(['cut-frame', 'swipe']);
    expect(outline(`${hex(FRAME).slice(0, -1)}\n${hex(FRAME)}\n`)).toEqual(['cut-frame', 'swipe']);
    expect(outline(`${text.slice(0, 150)}\n${VISA_TEXT}${text}`)).toEqual(['cut-frame', 'swipe', 'swipe']);
  });

  it('never passes a masked or a partial swipe off as a whole one', () => {
    expect(decode(text.slice(12))).toMatchObject([{ problem: { code: 'cut-frame' }, keyVariant: 'data' }]);
    expect(decode(text.slice(12, -30))[0]).toMatchObject({ clear: NONE, problem: { code: 'cut-frame' } });
    expect(outline(VISA_TEXT.slice(0, -10))).toEqual(['swipe', 'unrecognised']);
    expect(outline(VISA_TEXT.slice(4))).toEqual(['unrecognised', 'swipe']);
  });
});

describe('a key', () => {
  const { ksn, frame } = MANUAL.swipes[0];
  const dataKey = new Dukpt(BDK, ksn)._sessionKey;
  const ipek = '6AC292FAA1315B4D858AB3A3D7D5933A';
  const other = swipe({ level: 3, ksn: 'FFFF9876543210E00001' });

  it.each([
    [frame, { bdk: dataKey }, "BDK is this one swipe's data key"],
    [frame, { ipek: dataKey }, "initial key is this one swipe's data key"],
    [frame, { ipek: BDK }, 'is the base derivation key'],
    [other, { bdk: ipek }, "is this reader's initial key (IPEK)"],
    [other, { bdk: '042666B49184CFA368DE9628D0397BC9' }, "this one swipe's transaction key"],
  ])('of the wrong kind decrypts, and is named (%#)', (input, options, words) => {
    expect(decode(input, options)).toMatchObject([
      {
        clear: input === frame ? TRACKS : VISA,
        problem: { code: 'wrong-key', message: expect.stringContaining(words) },
      },
    ]);
  });

  it('may be fixed, or the PIN variant where the frame says so', () => {
    const fixed = { level: 3, set: { keyManagement: 'fixed' } };
    const injected = { bdk: OTHER_BDK, ksn: 'FFFF9876543210E00001' };
    for (const [options, given] of [
      [{}, {}],
      [{ ipek }, { ipek }],
      [{ ipek }, { bdk: ipek }],
      [injected, injected],
    ])
      expect(decode(swipe({ ...fixed, ...options }), given)).toMatchObject([
        { clear: VISA, keyVariant: 'fixed', problem: null },
      ]);
    expect(decode(swipe({ ...fixed, ipek }))[0].problem.message).toContain('has a fixed key');
    const pin = { level: 3, set: { pinKey: 'on' } };
    expect(decode(swipe({ ...pin, format: 'enhanced' }))).toMatchObject([
      { clear: VISA, keyVariant: 'pin', problem: null },
    ]);
    expect(decode(swipe(pin))).toMatchObject([{ clear: VISA, keyVariant: 'pin', problem: { code: 'wrong-key' } }]);
  });
});

describe('cipher text', () => {
  it.each(MANUAL.swipes)(
    'and hashes of $section are given with no key, and decrypt alone',
    ({ frame, ksn, format, sessionId }) => {
      const [{ encrypted, hashes }] = decode(frame, { bdk: OTHER_BDK });
      const enhanced = format === 'enhanced';
      const between = enhanced && sessionId ? '.{16}' : '';
      expect(frame).toMatch(new RegExp(`${encrypted.join('')}${between}${hashes.join('')}${ksn}.{6}$`));
      const opened = encrypted.map(
        (run) => run && new Dukpt(BDK, ksn).dukptDecrypt(run, { outputEncoding: 'ascii' }).slice(0, 20),
      );
      expect(opened).toEqual([
        TRACKS[0].slice(0, 20),
        ...TRACKS.slice(1).map((track) => (enhanced ? track.slice(0, 20) : null)),
      ]);
      expect(decode(encrypted.join(''), { ksn })).toMatchObject([
        {
          format: 'bare',
          ksn,
          clear: [TRACKS[0], TRACKS[1], enhanced ? TRACKS[2] : null],
          encrypted,
          sessionId: (!enhanced && sessionId) || null,
          problem: null,
        },
      ]);
    },
  );

  const ksn = 'FFFF9876543210E00008';
  const encrypt = (track, keyMode = 'datakey', encryptionMode = '3DES') =>
    new Dukpt(BDK, ksn, keyMode).dukptEncrypt(track.padEnd(48, '\0'), {
      inputEncoding: 'ascii',
      outputEncoding: 'hex',
      encryptionMode,
    });
  const [one, two] = [encrypt(VISA[0]), encrypt(VISA[1]).slice(0, 80)];

  it.each([
    ['datakey', '3DES', 'data', 'tdes'],
    ['pinkey', '3DES', 'pin', 'tdes'],
    ['datakey', 'AES', 'data', 'aes'],
  ])('under the %s in %s says what fitted', (keyMode, mode, keyVariant, cipher) => {
    expect(decode(encrypt(VISA[1], keyMode, mode), { ksn })).toMatchObject([
      { clear: [null, VISA[1], null], keyVariant, cipher, problem: null },
    ]);
  });

  it.each([
    JSON.stringify({ ksn, masked: '%*4111********1111^TEST/VISA^***************?*', track1: one, track2: two }),
    `<EncTrack1>${bytes(one).toString('base64')}</EncTrack1><EncTrack2>${bytes(two).toString('base64')}</EncTrack2><KSN>${ksn}</KSN>`,
    `t2=${two}&t1=${one}&ksn=${ksn.slice(4)}`,
    `${ksn},${one},${two}`,
    `${one}${two}\n${ksn}\n`,
    one + two + ksn,
    JSON.stringify({ ksn: bytes(ksn).toString('base64'), data: bytes(one + two).toString('base64') }),
  ])('is found beside its KSN in %s', (input) => expect(results(input)).toEqual(valid(VISA)));

  it('says why it does not decrypt', () => {
    expect([
      outline(one, { ksn, bdk: OTHER_BDK }),
      outline(one.slice(2), { ksn }),
      outline(`KSN ${ksn} data ${one}`, { bdk: OTHER_BDK }),
    ]).toEqual([['wrong-key'], ['bad-length'], ['wrong-key']]);
  });

  it('is not a second swipe where a log shows it beside its frame', () => {
    const [{ encrypted, masked, ksn: own }] = decode(FRAME);
    expect(results(`frame ${hex(FRAME)}\nmasked ${masked[0]}\ncipher text ${encrypted[0]}\nksn ${own}\n`)).toEqual(
      valid(TRACKS),
    );
  });
});

it("names another model's frames, whole", () => {
  const keyed = bytes(`85 00 00 00 00 04 16 ${'15 06 FD 16'.repeat(11)} 04 31 35 31 31 62994901190000000001`);
  const optioned = Buffer.from(FRAME.subarray(3, -3)).fill(0x7f, 1, 2);
  const typedEnvelope = (data) =>
    `02${hex([data.length, data.length >> 8])}${data}${hex([xor(ascii(data)), sum(ascii(data))])}03`;
  for (const [input, words] of [
    [envelope(keyed), 'keyed entry'],
    [hex(envelope(keyed)), 'keyed entry'],
    [typedEnvelope(hex(keyed)), 'keyed entry'],
    [envelope(optioned), 'option bytes'],
  ])
    expect(decode(input)).toMatchObject([
      { kind: 'swipe', clear: NONE, problem: { code: 'other-model', message: expect.stringContaining(words) } },
    ]);
});

describe('a long capture', () => {
  const streamed = (input, size) => {
    const decoder = new CaptureDecoder({}, { explain: false });
    const parts = [];
    for (let at = 0; at < input.length; at += size)
      parts.push(...decoder.push(input.subarray(at, at + size)), ...decoder.flush(false));
    return [...parts, ...decoder.end()].flatMap(({ found }) => found.map(({ item }) => item));
  };
  const swipesOf = (options, count) => {
    const reader = newReader(options);
    return Array.from({ length: count }, (_, index) => {
      const track2 = `;4111111111111111=4912101${index}?`;
      return { track2, output: reader.swipe({ track1: VISA[0], track2 }).bytes };
    });
  };
  const tracksOf = (items) => items.map(({ clear, problem }) => problem?.code ?? clear[1]);
  const whole = (wrapping) => (outputs) => BYTE_WRAPPINGS[wrapping](Buffer.concat(outputs));

  it.each([
    ['binary', { level: 3 }, 2500, (outputs) => Buffer.concat(outputs)],
    ['one line of hex', { level: 3 }, 1200, whole('hex')],
    ['one line of base64', { level: 3 }, 2000, whole('base64')],
    ['one dump', { level: 3 }, 600, whole('xxd')],
    ['one list of numbers', { level: 3 }, 800, whole('decimal numbers')],
    ['a log in UTF-8', { level: 3 }, 1200, (outputs) => outputs.map((output) => `größe ✓ ${hex(output)}\n`).join('')],
    ['clear swipes', {}, 6000, (outputs) => Buffer.concat(outputs)],
    ['clear reports', { interface: 'usb-hid' }, 500, whole('hex')],
    ['keyboard reports', { interface: 'usb-keyboard', level: 3 }, 80, (outputs) => Buffer.concat(outputs)],
    ['scan codes', { interface: 'ps2', level: 3 }, 200, whole('spaced hex')],
  ])('of %s loses nothing between its windows', (_, options, count, wrap) => {
    const swipes = swipesOf(options, count);
    const input = Buffer.from(wrap(swipes.map(({ output }) => output)));
    const expected = swipes.map(({ track2 }) => track2);
    expect(input.length).toBeGreaterThan(400_000);
    expect(tracksOf(streamed(input, input.length))).toEqual(expected);
    expect(tracksOf(streamed(input, 30_011))).toEqual(expected);
  });

  it('gives a frame as soon as it is whole, and a clear swipe once the input is quiet', () => {
    const decoder = new CaptureDecoder({}, { explain: false });
    const after = (text, quiet) =>
      [...decoder.push(ascii(text)), ...decoder.flush(quiet)].flatMap(({ found }) => found).length;
    const line = `${hex(FRAME)}\n`;
    expect([
      after(line.slice(0, 99), true),
      after(line.slice(99), false),
      after(`${VISA[0]}\n`, true),
      after(`${VISA[1]}\n`, false),
      after('', true),
    ]).toEqual([0, 1, 0, 0, 1]);
  });
});
