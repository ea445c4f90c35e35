import { describe, expect, it } from 'vitest';
import * as encodings from '../../emulator/decoder/unwrap/byte-encodings.ts';
import { rootView } from '../../emulator/decoder/unwrap/view.ts';
import { ascii, hex } from '../support.ts';

const readers = { ...encodings };
const viewsOf = (name, text) => [readers[name](rootView(text)) ?? []].flat();
const read = (name, text) => viewsOf(name, text).map((view) => hex(ascii(view.text)));
/** The part of the text that some bytes of its first reading came from. */
const origin = (name, text, start, end) => text.slice(...viewsOf(name, text)[0].span(start, end));
const counting = (length, from = 0x41) => hex(Array.from({ length }, (_, index) => from + index));
const pairs = (digits, between = ' ') => digits.match(/../g).join(between);

describe('a text that is all hex', () => {
  it.each([
    ['0241', ['0241']],
    ['0x2,0x41, 0XA 0xfF', ['02410AFF']],
    ['\\x02\\41\\X42', ['024142']],
    ['02-41:0a\u200bFF\r\n\t80', ['02410AFF80']],
    ['', []],
    [' , ', []],
    ['0x', []],
    ['41x2', []],
    ['41 g2', []],
  ])('%j is read as %j', (text, wanted) => expect(read('pureHex', text)).toEqual(wanted));

  it('notes a digit that is left over', () => {
    expect(['abc', 'abcd'].map((text) => viewsOf('pureHex', text)[0])).toMatchObject([
      { text: '\xab', encoding: 'hex', spareDigit: true },
      { text: '\xab\xcd', encoding: 'hex', spareDigit: false },
    ]);
  });

  it.each([
    ['0x41, 0x42, 0x43', '42'],
    ['\\x41\\42\\x43', '42'],
    ['41 - 42 - 43', '42'],
    ['0x1 0x2 0x3', '0x2'],
  ])('knows where the second byte of %j stands', (text, wanted) => expect(origin('pureHex', text, 1, 2)).toBe(wanted));

  it.each(['0x', ' ', '\\x'])('is not cut inside a byte, however long it is with %j', (mark) => {
    const digits = counting(100).repeat(30);
    const text = mark + pairs(digits, mark);
    expect(read('pureHex', text)).toEqual([digits]);
    expect([0, 1365, 2999].map((at) => origin('pureHex', text, at, at + 1))).toEqual(['41', '82', 'A4']);
  });
});

describe('hex among other text', () => {
  const [five, sixteen, twenty] = [5, 16, 20].map((length) => counting(length));
  const shifted = (digits) => digits.slice(1, -1);

  it.each([
    [`is ${five}, yes`, [five]],
    [five.toLowerCase(), [five]],
    [`0x${five}`, [five]],
    [pairs(counting(4)), []],
    [`z${five}`, []],
    [`${five}z`, []],
    [`${five}, `, [five]],
    [counting(10), [counting(10)]],
    [counting(11), [counting(11), shifted(counting(11))]],
    [`z${twenty}z`, [twenty, shifted(twenty)]],
    [`z${twenty} 01`, [`${twenty}01`, shifted(`${twenty}01`), twenty]],
    [`01 ${sixteen}`, [`01${sixteen}`, shifted(`01${sixteen}`), sixteen]],
    [`01 ${counting(15)}`, [`01${counting(15)}`, shifted(`01${counting(15)}`)]],
    [sixteen, [sixteen, shifted(sixteen)]],
  ])('%j is read as %j', (text, wanted) => expect(read('hexRuns', text)).toEqual(wanted));

  it.each([...' \n,:;"\'`+>|._/#\\\u200b\u00ad-', '" +\n "'])('may be parted by %j', (between) =>
    expect(read('hexRuns', pairs(five, between))).toEqual([five]),
  );

  it('knows where each byte stands, from the first digit or the second', () => {
    const text = `is ${pairs(counting(11))}.`;
    expect(viewsOf('hexRuns', text).map((view) => text.slice(...view.span(0, view.text.length)))).toEqual([
      text.slice(3, -1),
      text.slice(4, -2),
    ]);
  });
});

describe('bytes that are each marked as hex', () => {
  it.each([
    ['(byte) 0x41 and &H42, &h3 or $4a; 0FFh 45H', ['4142034AFF45']],
    ['0x1 0x2 0x3 0x4 0x5', ['0102030405']],
    ['0x1 0x2 0x3 0x4', []],
    ['0x1 0x2 0x3 0x4 0x555 a0x6 0xg 7h 888h 99hz', []],
  ])('%j is read as %j', (text, wanted) => expect(read('markedBytes', text)).toEqual(wanted));

  it('knows where they stand', () => {
    const text = '0x1 0x2, 0x33 0x4 0x5';
    expect([origin('markedBytes', text, 1, 3), viewsOf('markedBytes', text)[0].encoding]).toEqual(['0x2, 0x33', 'hex']);
  });
});

describe('a list of numbers', () => {
  const numbers = [65, 166, 67, 68, 69, 70, 71, 72, 73, 74, 75];
  const listed = (write, between = ', ') => numbers.map(write).join(between);

  it.each([
    ['commas', `[${listed(String)}]`],
    ['semicolons', listed(String, ';')],
    ['lines', listed(String, '\r\n')],
    ["Java's signs", listed((number) => (number << 24) >> 24)],
    ['the keys of a typed array in JSON', listed((number, index) => `"${index}":${number}`)],
    ['spaced keys', listed((number, index) => `"${index}" : ${number}`)],
    ["PHP's arrows", listed((number, index) => `[${index}] => ${number}`, '\n')],
    ['indexes', listed((number, index) => `[${index}]=${number}`)],
    ['indexes and colons', listed((number, index) => `[${index}]: ${number}`)],
    ["a debugger's table", listed((number, index) => `[${index}]\t\t${(number << 24) >> 24}\tbyte`, '\n')],
    ["a browser's console", `{${listed((number, index) => `${index}: ${number}`)}}`],
    ['assignments', ` ${listed((number, index) => `${index} = ${number}`, '\n')}`],
    ['casts', listed((number, index) => `(${['byte', 'sbyte', 'char'][index % 3]})${number}`)],
    ['XML', listed((number) => `<item>${number}</item>`, '')],
    ['types', listed((number) => `uint8 ${number}`)],
    ["od's offsets", listed((number, index) => `${String(index).padStart(7, '0')} ${number}`, '\n')],
    ['quotes', listed((number, index) => (index % 2 ? `'${number}'` : `"${number}"`))],
  ])('is read with %s', (_, text) => expect(read('numberLists', text)).toEqual([hex(numbers)]));

  it.each([
    ['2 41 a 41 41 41 41 41 41 41 Ff', ['02410A41414141414141FF']],
    ['2 41 41 41 41 41 41 41 41 41 10', [`02${'29'.repeat(9)}0A`, `02${'41'.repeat(9)}10`]],
    ['2 41 41 41 41 41 41 41 41 41 100', [`02${'29'.repeat(9)}64`]],
    ['41 '.repeat(11), ['29'.repeat(11)]],
    ['4a '.repeat(11), []],
    ['-1 '.repeat(11), ['FF'.repeat(11), 'FF'.repeat(11)]],
    ['100 '.repeat(10), []],
    [`${'100 '.repeat(10)}1.5`, []],
    [`${'100 '.repeat(10)}1000`, []],
    [`x${'100 '.repeat(11)}`, []],
    [`0.${'100 '.repeat(11)}`, []],
  ])('%j is read as %j', (text, wanted) => expect(read('numberLists', text)).toEqual(wanted));
});

describe('base64', () => {
  const data = Buffer.from(counting(30, 0xe0), 'hex');
  const letters = data.toString('base64');

  it.each([
    ['alone', letters],
    ['for a URL', data.toString('base64url')],
    ['in lines', letters.replace(/.{24}/, '$&\r\n')],
    ['in a quoted mail', letters.replace(/(.{20})(.{8})/, '$1 \t\n> > $2\n')],
  ])('is read %s', (_, text) => expect(read('base64Runs', `=${text}.`)[0]).toBe(hex(data)));

  it('is read from each of four starts', () => {
    const views = viewsOf('base64Runs', `key${letters}`);
    expect(views.map(({ encoding }) => encoding)).toEqual(Array(4).fill('base64'));
    expect([hex(ascii(views[3].text)), views[3].span(3, 30)]).toEqual([hex(data), [7, 43]]);
  });

  it.each([letters.slice(0, 15), counting(20), `${letters.slice(0, 15)} ${letters.slice(0, 15)}`])(
    'is not %j',
    (text) => expect(read('base64Runs', text)).toEqual([]),
  );
});

describe('a dump', () => {
  const [first, second] = [counting(16), counting(3, 0x51)];
  const halves = (between) => pairs(first.slice(0, 16)) + between + pairs(first.slice(16));
  const grouped = (size) => first.match(new RegExp(`.{${size}}`, 'g')).join(' ');

  it.each([
    ['xxd', `00000000: ${grouped(4)}  ABCDEFGHIJKLMNOP\n00000010: 5152 53   QRS`],
    ['xxd -g 4', `00000000: ${grouped(8)}  ABCDEFGHIJKLMNOP\n00000010: 51 52 53`],
    ['hexdump -C', `00000000  ${halves('  ')}  |ABCDEFGHIJKLMNOP|\n00000010  51 52 53   |QRS|\n00000013`],
    ['od -t x1', `0000000 ${pairs(first)}\n0000020 51 52 53\n0000023`],
    ['WinDbg', `00007ff6\`00001000  ${halves('-')}  ABCDEFGHIJKLMNOP\n00007ff6\`00001010  51 52 53`],
    ['OpenSSL', `0000: ${halves(' - ')}\n0010: 51 52 53`],
    ['a hex editor', `0x0000h | ${pairs(first)}|ABCDEFGHIJKLMNOP\n0x0010h\t| 51 52 53|QRS`],
    ['a text column that starts like a byte', `0000 ${pairs(first)} AB CDEF\n0010 51 52 53`],
    ['hexdump', '0000000 4241 4443 4645 4847 4a49 4c4b 4e4d 504f\n0000010 5251 0053', '00'],
  ])('is read as %s prints it', (_, text, padding = '') =>
    expect(read('dumps', text)).toEqual([first + second + padding]),
  );

  it.each([
    ['hexdump -C', `00000000  ${pairs(first)}\n*\n00000030  51 52 53`],
    ['od', `0000000 ${pairs(first)}\n*\n0000060 51 52 53`.replace('0000000', `0000000 ${pairs(first)}\n0000020`)],
  ])('has the lines that %s puts a star for', (_, text) =>
    expect(read('dumps', text)).toEqual([first.repeat(3) + second]),
  );

  it('takes a star for 1024 bytes at most, and for none at the end', () => {
    expect(read('dumps', `00000000  ${pairs(first)}\n*\n00100000  51 52 53`)).toEqual([first.repeat(64) + second]);
    expect(read('dumps', `00000000  ${pairs(first)}\n*`)).toEqual([first]);
  });

  it('keeps whole lines where the offsets count lines, and cuts them where they count eight bytes', () => {
    expect(read('dumps', `0001 ${pairs(first)}\n0008 51 52 53`)).toEqual([first + second]);
    expect(read('dumps', `0000 ${pairs(first)}\n0008 51 52 53`)).toEqual([first.slice(0, 16) + second]);
  });

  it('takes only the first line for words with the low byte last', () => {
    expect(read('dumps', '00000000 4142 4344')).toEqual(['41424344']);
    expect(read('dumps', '0000000 41424344 45')).toEqual(['4142434445']);
  });

  it('knows where its bytes stand, even if they look like its offset', () => {
    const [view] = viewsOf('dumps', '> 4142: 4142  AB');
    expect([view.span(0, 2), view.isDump]).toEqual([[8, 12], true]);
  });

  it.each(['000: 41 42', 'x0000: 41 42', '1.0000 41 42', '0000: 4x'])('is not %j', (text) =>
    expect(read('dumps', text)).toEqual([]),
  );
});

describe('bytes that come a line at a time', () => {
  it.each([
    ['41 42  AB\n43\tC\n44 45  46 47 |DEFG|', ['41424344454647']],
    ['rx 4142\nrx: "43,44"\n12:00:01 [45-46];\nrx=(47)', ['41424344454647']],
    ['rx 41 42\nrx 43 44 ', ['41424344']],
    ['at 12:41\nat 12:42', []],
    ['rx 414\nrx 4142 bytes\nrx41', []],
    ['41 42  AB', []],
    ['rx 4142', []],
  ])('%j is read as %j', (text, wanted) => expect(read('columns', text)).toEqual(wanted));

  it('knows where they stand, and whether text is beside them', () => {
    expect([origin('columns', '> 41  A\n> 4a  J', 1, 2), origin('columns', 'rx 41\nrx 4a', 1, 2)]).toEqual([
      '4a',
      '4a',
    ]);
    expect(['41  Z\n42  Z', 'rx 41\nrx 42'].map((text) => viewsOf('columns', text)[0].isDump)).toEqual([true, false]);
  });
});
