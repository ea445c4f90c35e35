import { describe, expect, it } from 'vitest';
import { CaptureDecoder } from '../../emulator/decoder/capture.ts';
import { decode, decodeCapture } from '../../emulator/decoder/decode.ts';
import { ascii, bytes, framed, hex, refusal, spaced, VISA, VISA_TEXT } from '../support.ts';
import { FRAME, outline, swipe, typed } from './samples.ts';
import { BYTE_WRAPPINGS } from './wrappings.ts';

const KIB = 1024;
const [ONE, TWO] = VISA;
const [BINARY, HEX] = [FRAME.toString('latin1'), hex(FRAME)];
const namesOf = (parts) => [...parts].flatMap(({ found }) => found.map(({ item }) => item.problem?.code ?? item.kind));
const newDecoder = (options = {}) => new CaptureDecoder(options, { explain: true });

describe('text around swipes', () => {
  it.each([
    ['411111111111^', true],
    ['411111111111=4', true],
    ['411111111111=x', false],
    ['41111111111^x', false],
    [`${'4'.repeat(20)}^`, false],
    [';411111111111', true],
    ['%B411111111111', true],
    ['B411111111111', false],
    [';41111111111x', true],
    [';411x', false],
    [';1767348672;ok', false],
    ['7f'.repeat(80), true],
    [`${'7f'.repeat(79)}7`, false],
    [`7f7f7f7f${'0'.repeat(152)}`, false],
    [`7f7f7f7f7${'0'.repeat(151)}`, true],
    [`7${'A'.repeat(170)}`, false],
    [`0A${'7f'.repeat(80)}`, true],
  ])('is reported if it is a piece of one: %s, %s', (text, isPiece) => {
    const problems = decode(`${BINARY}log:${text} x${BINARY}`).map(({ problem }) => problem);
    const piece = { code: 'unrecognised', message: expect.stringMatching(/^This text looks like a piece/) };
    expect(problems).toEqual(isPiece ? [null, piece, null] : [null, null]);
  });

  it('is junk among bytes, and in hex', () => {
    const summaries = (input) => decode(input).map(({ problem }) => problem?.message);
    expect(summaries(`${BINARY}\xaa;411111111111`)).toEqual([undefined, expect.stringMatching(/^There are 14 bytes/)]);
    expect(summaries(`${HEX}5A`)).toEqual([undefined, 'There is 1 byte that no SecureMag format explains.']);
    expect(summaries(`${BINARY}\x1b[0m a\tnote\0`)).toEqual([undefined]);
    expect(summaries(`größe ${HEX} ÿ`)).toEqual([undefined]);
  });

  it('is junk if it is all there is, unless it is blank', () => {
    expect([decode(''), decode(' \n\0')]).toEqual([[], []]);
    const decoder = newDecoder();
    const parts = [...decoder.push('x'.repeat(600 * KIB)), ...decoder.end()];
    const [{ item, start }, another] = parts.flatMap(({ found }) => found);
    expect([item.summary, item.fields[0].end, start, another]).toEqual([
      `${600 * KIB} bytes that no SecureMag format explains`,
      600 * KIB,
      0,
      undefined,
    ]);
  });

  it.each([
    ['is kept around bytes that are the capture itself', `a: ${BINARY} z`, `a: ${BINARY} z`],
    ['is left out around a wrapping', `is: ${HEX} or ${HEX} z`, BINARY + BINARY],
    [
      'is kept beside the one and not the other',
      `is: ${HEX} or ${BINARY} z: ${HEX} z`,
      `${BINARY} or ${BINARY} z: ${BINARY}`,
    ],
    ['is kept where it is a piece', `is: ${HEX} ;411111111111`, `${BINARY} ;411111111111`],
    ['does not include a byte-order mark', `\ufeff\ufeff${VISA_TEXT}`, VISA_TEXT],
  ])('%s', (_, input, wanted) => {
    const { content, items, typed: text } = decodeCapture(input);
    const starts = items.flatMap(({ fields }) => fields.filter(({ name }) => name === 'STX').map(({ start }) => start));
    expect([content.toString('latin1'), text]).toEqual([wanted, null]);
    expect(starts.map((start) => content[start])).toEqual(starts.map(() => 2));
  });
});

describe('a capture that is still being made', () => {
  function givenAfter(pieces, options) {
    const decoder = newDecoder(options);
    const given = pieces.map((piece) =>
      namesOf(typeof piece === 'boolean' ? decoder.flush(piece) : decoder.push(piece)).join('+'),
    );
    return [...given.filter((_, index) => typeof pieces[index] === 'boolean'), namesOf(decoder.end()).join('+')];
  }
  const [{ encrypted, ksn }] = decode(FRAME);

  it.each([
    ['a clear swipe once the next has come', [VISA_TEXT + VISA_TEXT, false], ['swipe', 'swipe']],
    ['a track 2 once it is quiet', [`${TWO}\r`, false, true], ['', 'swipe', '']],
    ['a track 1 only at the end', [`${ONE}\r`, true], ['', 'swipe']],
    ['a report once it is quiet', [swipe({ interface: 'usb-hid' }, { track1: ONE }), false, true], ['', 'swipe', '']],
    [
      'a command with the frame after it',
      [framed('52 7E'), FRAME.subarray(0, 20), true, FRAME.subarray(20), false],
      ['', 'command+swipe', ''],
    ],
    ['a damaged swipe only at the end', [`${TWO.slice(1)}\r`, true], ['', 'lost-first-key']],
    ['bare cipher text once it is quiet', [`ksn ${ksn} is ${encrypted[0]}\n`, false, true], ['', 'swipe', '']],
    ['each wrapped frame once', [`is: ${HEX}\n`, false, false, `is: ${HEX}\n`, false], ['swipe', '', 'swipe', '']],
  ])('gives %s', (_, pieces, given) => expect(givenAfter(pieces)).toEqual(given));

  it('keeps the start of a dump line in which a frame ends', () => {
    const lines = hex(Buffer.concat([FRAME, FRAME]))
      .match(/.{1,32}/g)
      .map((line, index) => `${(16 * index).toString(16).padStart(8, '0')}: ${spaced(bytes(line))}  ....\n`);
    expect(givenAfter([lines.slice(0, 30).join(''), false, lines.slice(30).join('')])).toEqual(['swipe', 'swipe']);
  });

  it('counts its offsets through all of its parts', () => {
    const decoder = newDecoder();
    const pieces = [BINARY, `log ${BINARY}`, `\xaa${BINARY}`];
    const parts = pieces.flatMap((piece) => [...decoder.push(piece), ...decoder.flush(false)]);
    const size = FRAME.length;
    expect([parts.map(({ content }) => content), [...decoder.flush(true)]]).toEqual([pieces, []]);
    expect(parts.flatMap(({ found }) => found.map(({ item, start }) => [start, item.fields[0].start]))).toEqual(
      [0, size + 4, 2 * size + 4, 2 * size + 5].map((start) => [start, start]),
    );
  });

  it.each([
    ['UTF-16', Buffer.from(`\ufeff✓ ${TWO}\r✓ ${TWO}\r`, 'utf16le')],
    ['UTF-16 with no mark', Buffer.from(`${TWO}\r${TWO}\r`, 'utf16le').swap16()],
    ['UTF-8', Buffer.from(`\ufeff✓✓✓✓✓✓ ${TWO}\r✓✓✓ ${TWO}\r`)],
  ])('reads %s in pieces that part its characters', (_, input) => {
    const decoder = newDecoder();
    const parts = [];
    for (let at = 0; at < input.length; at += 7)
      parts.push(...decoder.push(input.subarray(at, at + 7)), ...decoder.flush(true));
    expect(namesOf([...parts, ...decoder.end()])).toEqual(['swipe', 'swipe']);
  });

  it('is not UTF-8 where any of it is not', () => {
    const contentOf = (input) => hex(decodeCapture(input).content);
    expect(['xC3A9', 'xC3A9FFx', 'xC3A9C3'].map((each) => contentOf(bytes(each.replaceAll('x', '78'))))).toEqual([
      '78E9',
      '78C3A9FF78',
      '78E9',
    ]);
    expect(contentOf('x\xc3\xa9\u0141')).toBe('78C3A941');
  });

  it('is refused once it is over 16 MiB', () => {
    expect(() =>
      newDecoder()
        .push(' '.repeat(16 * KIB * KIB))
        .next(),
    ).not.toThrow();
    const decoder = newDecoder();
    expect([...decoder.push('x')]).toEqual([]);
    expect(refusal(() => [...decoder.push(' '.repeat(16 * KIB * KIB))])).toBe(
      'TOO_LARGE: The input is over the limit of 16777216 bytes | Decode it in parts.',
    );
  });
});

describe('a window', () => {
  const blank = (length) => ' '.repeat(length);
  const sizesOf = (parts) => [...parts].map(({ content }) => content.length);

  it('is 48 KiB while frames follow one another', () => {
    const decoder = newDecoder();
    const piece = blank(48 * KIB - FRAME.length - 1) + BINARY;
    expect(sizesOf(decoder.push(piece))).toEqual([]);
    expect(sizesOf(decoder.push(` ${piece}`))).toEqual([48 * KIB - 1, 48 * KIB]);
  });

  it('grows to 512 KiB where nothing is certain, and keeps its last 64 KiB', () => {
    const decoder = newDecoder();
    expect(namesOf(decoder.push(BINARY + blank(48 * KIB - FRAME.length)))).toEqual(['swipe']);
    expect(sizesOf(decoder.push(blank(464 * KIB + FRAME.length - 1)))).toEqual([]);
    expect(sizesOf(decoder.push(blank(1)))).toEqual([448 * KIB]);
  });

  it.each([
    ['ends where the margin starts', 448 * KIB - VISA_TEXT.length, ['swipe'], 448 * KIB],
    ['lies across its start', 448 * KIB - 10, [], 448 * KIB - 10],
    ['lies in it', 500 * KIB, [], 448 * KIB],
  ])('gives a clear swipe once, when it %s', (_, before, early, size) => {
    const decoder = newDecoder();
    const parts = [...decoder.push((blank(before) + VISA_TEXT).padEnd(512 * KIB))];
    expect([namesOf(parts), sizesOf(parts)]).toEqual([early, [0, size]]);
    expect(namesOf([...parts, ...decoder.end()])).toEqual(['swipe']);
  });

  it('is cut between two bytes of hex', () => {
    const decoder = newDecoder();
    const parts = [...decoder.push(` ${'20'.repeat(256 * KIB)}${HEX}`), ...decoder.end()];
    expect([namesOf(parts), sizesOf(parts)]).toEqual([['swipe'], [0, 224 * KIB, 32 * KIB + FRAME.length]]);
  });
});

describe('what may be chance', () => {
  const words = (length) => 'word '.repeat(length / 4);

  it.each([
    [';1?', ['swipe']],
    ['a ;1? b', ['swipe']],
    [`${words(240)};1? `, ['swipe']],
    [`${words(244)};1? `, ['unrecognised']],
    [`${words(400)}\n;1?\r`, ['unrecognised']],
    [`${words(400)}\n;1234?\r`, ['swipe']],
    [`${words(400)}\n;123?\r`, ['unrecognised']],
    [`${words(400)}\n;1234=5?`, ['swipe']],
    [`${words(400)}\n;1234=5? x`, ['unrecognised']],
    [`${words(400)};1234=5?\r`, ['unrecognised']],
    [`${VISA_TEXT}and then it was ;1?\r`, ['swipe', 'swipe']],
    [`${VISA_TEXT}and then it was;1?\r`, ['swipe']],
    [`${VISA_TEXT}and then it was ;1? x`, ['swipe']],
    [`${BINARY};1? x`, ['swipe', 'swipe']],
    [`${BINARY}\x06\x15`, ['swipe', 'reply', 'reply']],
    [`${BINARY} log \x06 log`, ['swipe', 'reply']],
    [`${BINARY}\xaa\x06\x15`, ['swipe', 'unrecognised']],
    [`${BINARY}\x06\x15\xaa`, ['swipe', 'unrecognised']],
    [`\xaa${BINARY}\x06${BINARY}\xaa`, ['unrecognised', 'swipe', 'reply', 'swipe', 'unrecognised']],
    ['\xaa\x06\x02\x7e\x01\x31\x03\x00\xaa', ['unrecognised', 'bad-lrc', 'unrecognised']],
    ['ý', ['reply']],
    [`ý ${words(244)}`, ['unrecognised']],
    [`ý ${VISA_TEXT}`, ['swipe']],
  ])('is kept only where it stands like output (%#)', (input, items) => expect(outline(input)).toEqual(items));
});

describe('a masked track that a log shows again', () => {
  const [{ masked, encrypted, ksn }] = decode(FRAME);
  const other = '%*4111********1111^A^***?';

  it.each([
    [`${masked[0]}\nis: ${HEX}`, ['swipe']],
    [`${other}\nis: ${HEX}`, ['cut-frame', 'swipe']],
    [`${other}\n${other}`, ['cut-frame', 'cut-frame']],
    [`${other}\nksn ${ksn} is ${encrypted[0]}`, ['swipe']],
    [`${other}\n${VISA_TEXT}`, ['cut-frame', 'swipe']],
  ])('is no swipe of its own (%#)', (input, items) => expect(outline(input)).toEqual(items));
});

describe('a capture that looks like hex from end to end', () => {
  it.each([`12:00:01 ${HEX}`, `123456 ${HEX}`, `12 ${HEX}`, `123 ${HEX}`, `12:00:01 ${spaced(FRAME)}`])(
    'may start with a time or a number (%#)',
    (input) => expect(outline(input)).toEqual(['swipe']),
  );

  it('has junk where its digits are all grouped alike', () =>
    expect(outline(`AA BB ${spaced(FRAME)}`)).toEqual(['unrecognised', 'swipe']));
});

describe('keystrokes', () => {
  it.each([
    ['usb-keyboard', {}],
    ['ps2', {}],
    ['ps2', { terminalType: 'set1' }],
    ['ps2', { terminalType: 'set3' }],
  ])('of %s with %j are found in bytes, in hex and under a wrapping', (name, set) => {
    const keys = swipe({ interface: name, set }, { track2: TWO });
    for (const input of [keys, spaced(keys)]) expect(decodeCapture(input).typed).toBe(`${TWO}\r`);
    expect(decodeCapture(`is: ${keys.toString('base64')}`)).toMatchObject({
      typed: null,
      items: [{ clear: [null, TWO, null] }],
    });
  });

  it('are read in the coding of the earlier windows, where the last has too few to tell', () => {
    const decoder = newDecoder();
    const keys = swipe({ interface: 'usb-keyboard' }, { track2: TWO });
    const parts = [
      ...decoder.push(keys),
      ...decoder.flush(true),
      ...decoder.push(bytes('0000040000000000')),
      ...decoder.end(),
    ];
    expect(parts.map((part) => part.typed)).toEqual([`${TWO}\r`, 'a']);
  });
});

describe('wrappings', () => {
  const base64 = (text) => ascii(text).toString('base64');
  const inUrl = (text) => text.replace(/./g, (each) => `%${hex(ascii(each))}`);

  it('come off three deep, and no deeper', () => {
    const three = inUrl(base64(hex(ascii(VISA_TEXT))));
    expect([three, base64(three)].map((text) => outline(`is: ${text}`))).toEqual([['swipe'], ['unrecognised']]);
  });

  it("do not make a swipe of a dump's column of text", () => {
    const text = `${TWO}\r${' '.repeat(14)};123456?\r`;
    const dump = text
      .match(/.{1,16}/gs)
      .map((line, index) => `000000${index}0: ${spaced(ascii(line))}  ${line.replace('\r', '.')}\n`);
    expect(decode(`${dump.join('')}and on the next line ;654321?\n`).map(({ clear }) => clear[1])).toEqual([
      TWO,
      ';123456?',
      ';654321?',
    ]);
  });

  it.each([';123456?\r', ';1234567890123?\r', '%AB123456?\r', '%ABCDEFGHIJKLMN?;1234567?\r'])(
    "do not give %j twice, from a dump's bytes and from its last line of text",
    (text) => {
      for (const name of ['xxd', 'hexdump -C', 'Wireshark', 'WinDbg', 'columns with no offset'])
        expect(outline(BYTE_WRAPPINGS[name](ascii(text))), name).toEqual(['swipe']);
    },
  );

  it('leave another swipe beside hex, and the same one on the next line', () => {
    const digits = hex(ascii(';123456?\r'));
    expect([' or ;654321?', '\nor ;123456?'].map((after) => outline(`is ${digits}${after}`))).toEqual(
      Array(2).fill(['swipe', 'swipe']),
    );
  });

  it("may hide a clear swipe's track 3, or its line ends", () => {
    expect(decode(`${ONE}${TWO}&#59;123?`)[0].clear).toEqual([ONE, TWO, ';123?']);
    expect(decode(`"${ONE}\\r${TWO}\\r"`)[0].clear).toEqual(VISA);
  });

  it('may lie over a slip of the keyboard, swipe after swipe', () => {
    const text = typed({ set: { layout: 'de' } });
    expect(outline(`${text}${VISA_TEXT}${' '.repeat(2000)}${text}`)).toEqual([
      'wrong-keyboard-layout',
      'swipe',
      'wrong-keyboard-layout',
    ]);
  });
});
