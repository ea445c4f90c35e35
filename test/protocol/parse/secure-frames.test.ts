import { describe, expect, it } from 'vitest';
import { readHeadless, readRepaired, swapCase } from '../../../emulator/decoder/read/frame-damage.ts';
import { PROOF } from '../../../protocol/parse/decoded.ts';
import { KeyRing } from '../../../protocol/parse/key-ring.ts';
import { hasValidEnvelope, readSecureFrame, secureFrameWidth } from '../../../protocol/parse/secure-frame.ts';
import { enhancedLayouts, originalLayouts } from '../../../protocol/parse/secure-layout.ts';
import { sourceOf } from '../../../protocol/parse/source.ts';
import { readFrame, readWithoutFirstKey } from '../../../protocol/parse/typed-frame.ts';
import { TRACKS } from '../../decoder/samples.ts';
import { ascii, bytes, envelope, hex, MANUAL, sum, xor } from '../../support.ts';

const NONE = [null, null, null];
const KSN = '62994901190000000021';
const CIPHER_TEXT = 'EE'.repeat(8);

/** Manual 10.3 and 10.4: a header, the readable tracks and the binary rest, as bytes or as a keyboard types them. */
const binary = (header, readable = '', rest = '') =>
  envelope(Buffer.concat([bytes(header), ascii(readable), bytes(rest)])).toString('latin1');
function typed(header, readable = '', rest = '') {
  const data = hex(bytes(header)) + readable + rest;
  return `02${hex([data.length, data.length >> 8])}${data}${hex([xor(ascii(data)), sum(ascii(data))])}03`;
}
const widthOf = (frame) => (frame[0] === '\x02' ? 1 : 2);
const read = (frame, options = {}, reader = readSecureFrame) =>
  reader(sourceOf(`xx${frame}`, options), 2, widthOf(frame));
const fieldsOf = (frame) => read(frame).item.fields.map(({ name, role, meaning }) => `${role}, ${name}: ${meaning}`);
const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));

describe('the start of a secure frame', () => {
  it.each([
    ['\x02\xff\x02\x00', 1],
    ['\x02\xff\x03\x00', undefined],
    ['\x02\xff\x00\x84', 1],
    ['\x02\xff\x00\xc0', 1],
    ['\x02\xff\x00\x02', undefined],
    ['02ff0584' + '7fffffff', 2],
    ['02FF00C0' + '00000000', 2],
    ['02FF0085' + '00000000', 2],
    ['02FF0600' + '00000000', undefined],
    ['02FF0002' + '00000000', undefined],
    ['02FF0000' + '80000000', undefined],
    ['02FF0000' + '0000000x', undefined],
  ])('%j has the width %s', (start, width) => expect(secureFrameWidth(ascii(`x${start}`), 1)).toBe(width));

  it('is valid only with five bytes of header, and both checks', () => {
    const frames = [binary('03 00 00 00 00'), binary('03 00 00 00'), typed('03 00 00 00 00'), typed('03 00 00 00')];
    expect(frames.map((frame) => hasValidEnvelope(ascii(`x${frame}`), 1, widthOf(frame)))).toEqual([
      true,
      false,
      true,
      false,
    ]);
  });
});

describe('a secure frame', () => {
  it('of the enhanced format has each field explained', () => {
    const rest = `${CIPHER_TEXT.repeat(3)}${'11'.repeat(20)}${hex(ascii('12345678\0\0'))}${KSN}`;
    expect(fieldsOf(binary('80 3B 03 03 00 C9 CB', '%*?', rest))).toEqual(
      matching(
        /^framing, STX: Start/,
        /^header, length: 74 bytes of card data, low byte first$/,
        /^header, card type: ISO\/ABA bank card, enhanced format$/,
        /^header, track status: Sampled: track 1, 2, 3\. Failed: track 3$/,
        /^header, track 1 length: 3 characters$/,
        /^header, track 2 length: 3 characters$/,
        /^header, track 3 length: 0 characters$/,
        /^header, clear flags: Masked or clear: track 1; fixed key; PIN key; serial number$/,
        /^header, cipher flags: Encrypted: track 1, 2; hashed: track 1; session ID; KSN$/,
        /^masked, track 1 masked: Safe to show/,
        /^cipher, track 1 cipher text: Track 1, padded with zeros to 8 bytes/,
        /^cipher, track 2 cipher text: Track 2, padded/,
        /^cipher, session ID: The session ID, padded/,
        /^hash, track 1 hash: SHA-1/,
        /^other, serial number: The reader's/,
        /^ksn, KSN: Names the key: counter 33$/,
        /^check, LRC: XOR of the card data's bytes$/,
        /^check, checksum: Sum of the card data's bytes$/,
        /^framing, ETX: End/,
      ),
    );
    expect(read(binary('80 3B 03 03 00 C9 CB', '%*?', rest)).item).toMatchObject({
      serial: '12345678',
      failedTracks: [3],
      masked: ['%*?', null, null],
      clear: NONE,
      encrypted: [CIPHER_TEXT, CIPHER_TEXT, null],
      hashes: ['11'.repeat(20), null, null],
      keyVariant: null,
      problem: null,
    });
  });

  it.each([
    [
      typed('01 1F 00 04 00', ';1?5'),
      /: 14 typed characters of card.*: AAMVA licence, original format.*clear, track 2 clear: Sent/,
    ],
    [binary('83 07 00 00 00 00 00'), /Other card, enh.*Sampled: none\. Failed: none.*clear: none\|.*hashed: none\|/],
    [binary('04 1F 02 02 00', '', CIPHER_TEXT + KSN), /Raw bits, orig.*cipher, cipher text: Track 1, 2, padded/],
    [binary('00 1F 02 02 00', '%*;*', '00'), /other, rest: Does not fit.*\|check, LRC/],
    [binary('00 1F 02 02 00', '%*;*', '00').slice(0, -2), /other, rest: What arrived of the rest$/],
    [binary('85 00 00 00 00'), /header, card type: Card type 85 is a keyed entry\|other, rest: Another model's.*LRC/],
  ])('is explained (%#)', (frame, fields) => expect(fieldsOf(frame).join('|')).toMatch(fields));

  it('gives a clear track up to its end sentinel, or whole if it has none', () =>
    expect(read(binary('03 3F 04 02 00', '%A?X;1')).item.clear).toEqual(['%A?', ';1', null]));

  const bank = binary('00 17 00 04 00', ';**?', CIPHER_TEXT + KSN);
  const gift = binary('03 17 00 03 00', ';1?');
  const foreign = (type, length) => binary(`${type} 00`.padEnd(2 * length + 1, '1'));

  it.each([
    [bank, null, 'checked'],
    [bank.slice(0, -1), /^cut-frame: The frame is cut: 32 of its 33 bytes are here\.$/, 'likely'],
    [typed('03 17 00 03 00', ';1?').slice(0, -1), /: 24 of its 25 characters are/, 'doubtful'],
    [`${bank.slice(0, -1)}x`, /^bad-length: There is no ETX/, 'likely'],
    [`${gift.slice(0, -3)}\0\0\x03`, /^bad-lrc: The LRC is 00, but the card data gives 22: a byte/, 'doubtful'],
    [`${gift.slice(0, -2)}\0\x03`, /^bad-checksum: The checksum is 00, but the card data gives C8/, 'doubtful'],
    [binary('00 17 00 04 00', ';**?'), /^bad-layout: The track lengths/, 'likely'],
    [binary('00 17 00 04 00', 'x;**'), /^bad-layout/, 'doubtful'],
    [binary('00 17 00 05 00', 'x;***'), /^bad-layout/, 'doubtful'],
    [binary('00 17 00 04 00', ';*\x01*'), /^bad-layout/, 'doubtful'],
    [binary('03 17 00 04 00', ';12?', '00'), /^bad-layout/, 'likely'],
    [typed('00 17 00 04 00', ';**?', `${CIPHER_TEXT.slice(1)}x${KSN}`), /^bad-layout/, 'likely'],
    [foreign('C0', 25), /^other-model: Card type C0 is a keyed entry: the frame is from another/, 'checked'],
    [foreign('02', 24), /^other-model: Card type 02 is none that/, 'doubtful'],
    [foreign('85', 25).slice(0, -1), /^cut-frame/, 'doubtful'],
    [binary('03 40 00 00 00'), /^other-model: Bit 6 of the track status/, 'doubtful'],
  ])('has its damage named, and no clear track then (%#)', (frame, problem, proof) => {
    const found = read(frame);
    const said = found.item.problem && `${found.item.problem.code}: ${found.item.problem.message}`;
    expect([said, found.proof, found.end, found.item.clear]).toEqual([
      problem && expect.stringMatching(problem),
      PROOF[proof],
      2 + frame.length,
      NONE,
    ]);
  });

  it('gives no cipher text where it is damaged, and is not decrypted', () => {
    const frame = bytes(MANUAL.swipes[0].frame).toString('latin1');
    const keys = new KeyRing({});
    expect(read(frame, { keys, explain: false }).item).toMatchObject({ clear: TRACKS, cipher: 'tdes', fields: [] });
    expect(read(`${frame.slice(0, -1)}x`, { keys }).item).toMatchObject({
      encrypted: NONE,
      cipher: null,
      keyVariant: null,
    });
    expect(read(binary('83 07 00 00 00 00 80', '', KSN), { keys }).item).toMatchObject({ ksn: KSN, keyVariant: null });
  });

  it.each(MANUAL.swipes.map(({ frame }) => frame))(
    'with valid checks blames the key only if it is wrong (%#)',
    (frame) => {
      const data = bytes(frame).subarray(3, -3);
      const codeWithout = (bit, at, options = {}) => {
        const changed = envelope(Buffer.from(data.with(at, data[at] ^ bit))).toString('latin1');
        const { problem, clear } = read(changed, { keys: new KeyRing(options) }).item;
        expect(clear.slice(0, 2)).toEqual([null, null]);
        return problem.code;
      };
      const secrets = read(bytes(frame).toString('latin1')).item.fields.filter(({ name }) =>
        /cipher text|hash/.test(name),
      );
      // A field's place counts the two characters before the frame, the STX and the length.
      const places = secrets.flatMap(({ start, end }) =>
        Array.from({ length: end - start }, (_, at) => start + at - 5),
      );
      expect(new Set(places.map((at) => codeWithout(1, at)))).toEqual(new Set(['bad-cipher-text']));
      expect(new Set(places.map((at) => codeWithout(1, at, { bdk: '11'.repeat(16) })))).toEqual(new Set(['wrong-key']));
      expect(codeWithout(0x80, data.length - 5)).toBe('wrong-key');
    },
  );

  it("of another model has that model's format", () =>
    expect(['85', '02'].map((type) => read(foreign(type, 25)).item.format)).toEqual(['enhanced', 'original']));
});

describe('the layout of what is encrypted', () => {
  const named = (layouts) =>
    layouts.map(
      ({ cipher, runs, hashed }) =>
        `${cipher} ${runs.map(({ size, sessionId }) => `${size} ${sessionId}`)} [${hashed}]`,
    );

  it.each([
    [[3, 4, 9], 0b011, 18, ['tdes 8 maybe []']],
    [[3, 4, 9], 0b011, 26, ['tdes 16 yes []', 'aes 16 maybe []']],
    [[3, 4, 9], 0b011, 38, ['tdes 8 maybe [0]', 'tdes 8 maybe [1]']],
    [[0, 4, 0], 0b010, 38, ['tdes 8 maybe [1]']],
    [[3, 4, 9], 0b111, 102, ['aes 32 yes [0,1,2]']],
    [[3, 4, 9], 0, 0, ['tdes  []']],
    [[3, 4, 9], 0, 10, []],
  ])('of the original format follows from its size (%#)', (lengths, mask, size, wanted) =>
    expect(named(originalLayouts(lengths, mask, size))).toEqual(wanted),
  );

  it('of the enhanced format follows from its flags', () => {
    expect([34, 42].map((size) => named(enhancedLayouts([9, 0, 0], 0, 0xc1, size)))).toEqual([
      ['tdes 16 no,8 yes []'],
      ['aes 16 no,16 yes []'],
    ]);
    expect(originalLayouts([1, 0, 0], 0, 0)).toMatchObject([{ serial: false, ksn: false }]);
  });
});

describe('damage to a frame', () => {
  const CARD = ['03 1F 0A 00 00', '%A B  C D?'];
  const [BINARY, TYPED] = [binary(...CARD), typed(...CARD)];
  const CLEAR = [CARD[1], null, null];
  const repaired = (frame, inLog = true) => read(frame, {}, inLog ? readRepaired : readFrame);
  const headless = (rest, inLog = true) => (inLog ? readHeadless : readWithoutFirstKey)(sourceOf(`xxx${rest}`, {}), 3);

  it.each([
    [TYPED.slice(1), /starts with 2, not 02/, 'STX'],
    [TYPED.slice(2), /does not start with 02/, 'length'],
    [BINARY.slice(1), /does not start with 02/, 'length'],
  ])('at its start is undone (%#)', (rest, message, first) => {
    const { item, start, end, proof } = headless(`${rest}more`);
    expect([item.clear, start, end, proof]).toEqual([CLEAR, 3, 3 + rest.length, PROOF.checked]);
    expect([item.problem, item.fields[0], item.fields.at(-1).end]).toMatchObject([
      { code: 'lost-first-key', message: expect.stringMatching(message) },
      { name: first, start: 3 },
      end,
    ]);
  });

  it('at its start is only named for a host, and only where a keystroke is lost', () => {
    const { item, end } = headless(`${TYPED.slice(1)}more`, false);
    expect([item.format, item.clear, end, item.fields]).toMatchObject([
      'original',
      NONE,
      2 + TYPED.length,
      [{ name: 'frame', role: 'other', meaning: expect.stringMatching(/without its first/) }],
    ]);
    expect([TYPED.slice(2), BINARY.slice(1)].map((rest) => headless(rest, false))).toEqual([undefined, undefined]);
  });

  it.each([
    TYPED.replace('%A', '%B').slice(1),
    typed(...CARD, '00').slice(1),
    binary('02 00'.padEnd(61, '1')).slice(1),
    TYPED.slice(1, -1),
  ])('at its start is not guessed at where more is wrong (%#)', (rest) => expect(headless(rest)).toBeUndefined());

  it.each([
    [TYPED.replace('  ', ' '), '1 space is'],
    [TYPED.replaceAll(' ', ''), '4 spaces are'],
    [`${BINARY.replace('A B  ', 'AB')}more`, '3 spaces are'],
  ])('by lost spaces is counted (%#)', (frame, count) => {
    const { item, end, proof } = repaired(frame);
    expect([item.masked, end, proof]).toEqual([NONE, 2 + frame.replace('more', '').length, PROOF.checked]);
    expect(item.problem).toEqual({ code: 'collapsed-spaces', message: expect.stringMatching(`^${count} missing`) });
    expect(repaired(frame, false).item.problem.code).not.toBe('collapsed-spaces');
  });

  it.each([
    TYPED.replace('%A ', '%A').replace('D?', 'E?'),
    TYPED.replace('A B  C', '@B  B'),
    TYPED.replace('A B  C', '@B  D'),
    `${TYPED.replace('  ', ' ').slice(0, -1)}4`,
  ])('is not put down to spaces unless both checks and the ETX say so (%#)', (frame) =>
    expect(repaired(frame).item.problem.code).toBe('cut-frame'),
  );

  it('by Caps Lock is undone in typing, unless the small letter is the mask', () => {
    const lower = typed('03 1F 0A 00 00', '%ABCDEFGH?').replace('%ABCDEFGH', '%abcdefgh');
    for (const frame of [swapCase(TYPED), TYPED.toLowerCase(), lower])
      expect(repaired(frame).item).toMatchObject({
        clear: [frame === lower ? '%ABCDEFGH?' : CARD[1], null, null],
        problem: { code: 'caps-lock', message: expect.stringMatching(/wrong case/) },
      });
    const masked = typed('00 1F 0A 00 00', '%xxxxxxxx?', CIPHER_TEXT.repeat(2) + KSN);
    const frames = [masked, binary('03 1F 0A 00 00', '%abcdefgh?'), TYPED.replace('%A', '%B')];
    expect(frames.map((frame) => repaired(frame).item.problem?.code)).toEqual([undefined, undefined, 'bad-lrc']);
    expect(swapCase('aZ-Az')).toBe('Az-aZ');
  });

  const long = ['00 17 00 04 00', ';**?', CIPHER_TEXT + KSN];
  const [cutBinary, cutTyped] = [binary(...long).slice(0, 20), typed(...long).slice(0, 40)];

  it.each([
    ['the next frame', cutBinary, BINARY],
    ['the next typed frame', cutTyped, TYPED],
    ['the end of its line', cutTyped.slice(0, 25), `\n${'1'.repeat(50)}`],
    ['the end of its line, within a track', cutTyped.slice(0, 18), `\r${'1'.repeat(50)}`],
    ['the end of its digits', cutTyped, `" ${'x'.repeat(50)}`],
  ])('that cuts it ends at %s', (_, cut, after) => {
    const { item, end } = repaired(cut + after);
    expect([item.problem.message, end]).toEqual([expect.stringContaining(`cut: ${cut.length} of`), 2 + cut.length]);
  });

  it('does not end at what only looks like the next frame', () => {
    const next = `${BINARY.slice(0, -2)}\0\x03`;
    expect(repaired(cutBinary + next).item.problem.code).toBe('bad-length');
    expect(repaired(`${cutBinary}\n${'x'.repeat(20)}`).item.problem.code).toBe('bad-length');
  });

  it('that takes only the last digit is named so', () => {
    const frame = typed(...long);
    const said = (cut) => repaired(cut).item.problem;
    expect(said(frame.slice(0, -1))).toEqual({
      code: 'cut-frame',
      message: expect.stringMatching(/ends in 0, not 03/),
    });
    for (const cut of [`${frame.slice(0, -2)}1`, frame.slice(0, 45), `${binary(...long).slice(0, -2)}0`])
      expect(said(cut).message).toMatch(/^The frame is cut/);
  });
});
