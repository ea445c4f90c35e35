import { createCipheriv } from 'node:crypto';
import Dukpt from 'dukpt';
import { describe, expect, it } from 'vitest';
import { decode } from '../../emulator/decoder/decode.ts';
import { readCipherText } from '../../emulator/decoder/read/bare-cipher.ts';
import { GuessingKeyRing } from '../../emulator/decoder/read/key-mix-ups.ts';
import { ascii, BDK, bytes, hex, spaced, VISA } from '../support.ts';
import { FRAME, outline } from './samples.ts';

const [ONE, TWO] = VISA;
const [KSN, NEXT_KSN] = ['FFFF9876543210E00008', 'FFFF9876543210E00009'];
const KEYS = Object.fromEntries([KSN, NEXT_KSN].map((ksn) => [ksn, bytes(new Dukpt(BDK, ksn)._sessionKey)]));
const NOISE = '9E3779B97F4A7C15'.repeat(60);

function encrypt(text, ksn = KSN) {
  const padded = ascii(text.padEnd(8 * Math.ceil(text.length / 8), '\0'));
  return hex(createCipheriv('des-ede-cbc', KEYS[ksn], Buffer.alloc(8)).update(padded));
}

describe('cipher text with no frame', () => {
  const read = (digits, options = {}) =>
    readCipherText(bytes(digits).toString('latin1'), bytes(KSN), new GuessingKeyRing(options), true);
  const layoutOf = ({ fields }) =>
    fields.map(({ start, end, role, name, meaning }) => `${start}-${end} ${role} ${name}: ${meaning}`);

  it.each([
    ['%A?X;1?5', ['%A?', ';1?', null]],
    ['%A?;1?;2?', ['%A?', ';1?', ';2?']],
    ['%A?;;1?%', ['%A?', ';1?', null]],
    [';12345?5', [null, ';12345?', null]],
    [';123456?', [null, ';123456?', null]],
    [';1?', [null, ';1?', null]],
    ['%ABCDEF?%ABCDEF?', ['%ABCDEF?', null, null]],
  ])('holds the tracks of %j', (text, clear) =>
    expect(read(encrypt(text)).item).toMatchObject({ format: 'bare', clear, ksn: KSN }),
  );

  it.each([';1?5abcd', ';1?\0\0\0\0x', ';1?5x\0\0\0', ' ;123456?', ';1?5abcdABCDEFGH'])('is not taken for %j', (text) =>
    expect(read(encrypt(text)).item).toMatchObject({ format: 'bare', problem: { code: 'wrong-key' } }),
  );

  it('has a session ID after its tracks, if there is room for one', () => {
    expect(read(encrypt(';12345678?5\x81\x82\x83\x84\x85\x86\x87\x88')).item.sessionId).toBe('8182838485868788');
    expect(read(encrypt(';12345678?5\x81')).item).toMatchObject({ sessionId: null, problem: null });
  });

  it('has a field for each run, and one for the rest', () => {
    const { item, end } = read(`${encrypt(ONE)}${encrypt(';1?')}AABBCC`);
    expect([layoutOf(item), end]).toEqual([
      [
        '0-48 cipher cipher text: From track 1 on',
        '48-56 cipher cipher text: From track 2 on',
        '56-59 other rest: Not part of the tracks',
      ],
      59,
    ]);
    expect(layoutOf(read(NOISE).item)).toEqual(['0-352 cipher cipher text: It does not decrypt']);
    expect(read(NOISE.slice(0, 18)).item.problem.message).toMatch(/^The cipher text has 9 bytes, which is not/);
  });

  it('is read under a key of the wrong kind, which is named', () =>
    expect(read(encrypt(TWO), { ipek: BDK }).item).toMatchObject({
      clear: [null, TWO, null],
      problem: { code: 'wrong-key' },
    }));
});

describe('cipher text in a log', () => {
  const [one, two, next] = [encrypt(ONE), encrypt(TWO), encrypt(TWO, NEXT_KSN)];
  const found = (text, options) =>
    decode(text, options).map(
      ({ ksn, clear, problem }) => problem?.code ?? `${ksn.at(-1)}:${clear.map((each) => +!!each).join('')}`,
    );
  const noise = (length) => NOISE.slice(0, 2 * length);

  it.each([
    [`KSN = "${spaced(bytes(KSN))}" is ${two}`, ['8:010']],
    [`ksn:${spaced(bytes(KSN)).replaceAll(' ', '-')} is ${two}`, ['8:010']],
    [`is ${KSN}${two}`, ['8:010']],
    [`is ${encrypt(';12345678?')}${KSN}`, ['8:010']],
    [`is ${KSN} is ${two} or ${NEXT_KSN} is ${next}`, ['8:010', '9:010']],
    [`is ${two} with ${KSN} or ${next} with ${NEXT_KSN}`, ['8:010', '9:010']],
    [`is ${KSN} is ${one} or ${NEXT_KSN} is ${next}`, ['8:100', '9:010']],
    [`is ${KSN} is ${two} or ${two}`, ['8:010', '8:010']],
    [`is ${NEXT_KSN} is ${next} or ${KSN} is ${one} or ${two}`, ['9:010', '8:110']],
    [`ksn ${KSN} is ${noise(24)} or ${two}`, ['8:010']],
    [`ksn ${NEXT_KSN} is ${next} ksn ${KSN} is ${noise(24)} or ${two}`, ['9:010', '8:010']],
    [`ksn ${KSN} is ${two} or ${noise(24)}`, ['8:010']],
    [`ksn ${KSN} is ${noise(24)} or ${noise(32)}`, ['wrong-key']],
  ])('goes with the KSN beside it (%#)', (text, swipes) => expect(found(text)).toEqual(swipes));

  it.each([
    [`ksn ${KSN} is ${noise(24)}`, {}, 'wrong-key'],
    [`ksn ${KSN} is ${noise(16)}`, {}, 'unrecognised'],
    [`ksn ${KSN} is ${noise(26)}`, {}, 'unrecognised'],
    [`ksn ${KSN} is ${bytes(noise(24)).toString('base64')}`, {}, 'unrecognised'],
    [`is ${KSN} is ${noise(24)}`, {}, 'unrecognised'],
    [`ksn is ${noise(26)}`, {}, 'unrecognised'],
    [`is ${noise(16)}`, { ksn: KSN }, 'wrong-key'],
    [`is ${noise(15)}`, { ksn: KSN }, 'unrecognised'],
    [`is ${noise(422)}`, { ksn: KSN }, 'bad-length'],
    [`is ${noise(424)}`, { ksn: KSN }, 'unrecognised'],
    [`is ${encrypt(';1?')}`, { ksn: KSN }, '8:010'],
  ])('that does not decrypt is reported only where it was asked for (%#)', (text, options, first) =>
    expect(found(text, options)[0]).toBe(first),
  );

  it('is blamed on the nearer KSN', () => {
    const ksnOf = (text) => decode(text)[0].ksn;
    expect([
      ksnOf(`ksn ${KSN} is ${noise(24)} and then comes ksn ${NEXT_KSN}`),
      ksnOf(`ksn ${KSN} and then comes ${noise(24)} ksn ${NEXT_KSN}`),
    ]).toEqual([KSN, NEXT_KSN]);
  });

  it('is not looked for beside a valid frame, and is beside a damaged one', () => {
    const rest = `ksn ${KSN} is ${noise(24)}`;
    expect(outline(`is ${hex(FRAME)} ${rest}`)).toEqual(['swipe']);
    expect(outline(`is ${hex(FRAME).slice(0, -6)}000003 ${rest}`)).toEqual(['bad-lrc', 'wrong-key']);
  });
});
