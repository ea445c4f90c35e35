// How logs, debuggers, languages and gateways show bytes and text. None of this leans on the product.
import { hex, spaced } from '../support.ts';

const byte = (value) => value.toString(16).padStart(2, '0');
const lines = (text, width) => text.match(new RegExp(`[^]{1,${width}}`, 'g'));
const rows = (data, width = 16) =>
  Array.from({ length: Math.ceil(data.length / width) }, (_, row) => [
    row * width,
    data.subarray(row * width, (row + 1) * width),
  ]);
const printable = (row) => row.toString('latin1').replace(/[^ -~]/g, '.');
const offset = (at, digits, radix = 16) => at.toString(radix).padStart(digits, '0');
const escaped = (data, spell) =>
  data
    .toString('latin1')
    .replace(/[^ -~]|['"\\]/g, (one) => (one < ' ' || one > '~' ? spell(one.charCodeAt(0)) : `\\${one}`));
const halves = (row, between) => spaced(row).replace(/^(.{23}) /, `$1${between}`);

function hexdump(data) {
  const all = rows(data);
  const shown = all.map(([at, row], index) => {
    if (!all[index - 1]?.[1].equals(row))
      return `${offset(at, 8)}  ${halves(row, '  ').toLowerCase().padEnd(48)}  |${printable(row)}|\n`;
    return all[index - 2]?.[1].equals(row) ? '' : '*\n';
  });
  return `${shown.join('')}${offset(data.length, 8)}\n`;
}

/** From bytes to text. */
export const BYTE_WRAPPINGS = {
  hex,
  'hex in small letters': (data) => data.toString('hex'),
  'hex after 0x': (data) => `0x${hex(data)}`,
  'spaced hex': spaced,
  'hex with dashes': (data) => spaced(data).replaceAll(' ', '-'),
  'hex with colons': (data) => spaced(data).replaceAll(' ', ':').toLowerCase(),
  'hex with no leading zeros': (data) => [...data].map((value) => value.toString(16)).join(' '),
  'wrapped hex': (data) => lines(hex(data), 71).join('\r\n'),
  'hex in a quoted mail': (data) => `> ${lines(hex(data), 60).join('\n> ')}`,
  'joined literals': (data) => `"${lines(hex(data), 70).join('" +\n    "')}";`,
  'Visual Basic literals': (data) => `"${lines(hex(data), 64).join('" & _\r\n  "')}"`,
  "Node's Buffer": (data) => `<Buffer ${spaced(data).toLowerCase()}>`,
  'a C array': (data) =>
    `unsigned char frame[${data.length}] = {\n${rows(data, 12)
      .map(([at, row]) => `  /* ${at} */ ${[...row].map((value) => `0x${byte(value)}`).join(', ')}`)
      .join(',\n')}\n};`,
  'a Java array': (data) => `new byte[] { ${[...data].map((value) => `(byte) 0x${byte(value)}`).join(', ')} }`,
  'a Visual Basic array': (data) => `{${[...data].map((value) => `&H${value.toString(16).toUpperCase()}`).join(', ')}}`,
  'decimal numbers': (data) => JSON.stringify([...data]),
  'decimal numbers with spaces': (data) => [...data].join(' '),
  'signed numbers': (data) => `[${[...new Int8Array(data)].join(', ')}]`,
  'a Buffer as indented JSON': (data) => JSON.stringify(data, null, 2),
  'a Uint8Array as JSON': (data) => JSON.stringify(new Uint8Array(data)),
  "a debugger's list": (data) => [...data].map((value, index) => `    [${index}]: ${value}`).join('\n'),
  'Python bytes': (data) =>
    `b'${escaped(data, (value) => ({ 9: '\\t', 10: '\\n', 13: '\\r' })[value] ?? `\\x${byte(value)}`)}'`,
  'a log line of Python bytes for each read': (data) =>
    rows(data, 32)
      .map(([, row]) => `INFO read b'${escaped(row, (value) => `\\x${byte(value)}`)}'\n`)
      .join(''),
  'numbers as strings': (data) => JSON.stringify([...data].map(String)),
  'hex in a comment': (data) => `// ${lines(hex(data), 60).join('\n// ')}`,
  'a C string in octal': (data) => `"${escaped(data, (value) => `\\${offset(value, 3, 8)}`)}"`,
  'a JSON string': (data) => JSON.stringify(data.toString('latin1')),
  'percent signs': (data) => hex(data).replace(/../g, '%$&'),
  base64: (data) => data.toString('base64'),
  base64url: (data) => data.toString('base64url'),
  'wrapped base64': (data) => lines(data.toString('base64'), 76).join('\r\n'),
  'base64 in a URL': (data) => `GET /pay?id=7&swipe=${encodeURIComponent(data.toString('base64'))}&till=2 HTTP/1.1`,
  "base64 in PHP's JSON": (data) => JSON.stringify({ swipe: data.toString('base64') }).replaceAll('/', '\\/'),
  'base64 of hex': (data) => Buffer.from(hex(data)).toString('base64'),
  xxd: (data) =>
    rows(data)
      .map(
        ([at, row]) => `${offset(at, 8)}: ${lines(row.toString('hex'), 4).join(' ').padEnd(39)}  ${printable(row)}\n`,
      )
      .join(''),
  'hexdump -C': hexdump,
  'plain hexdump': (data) =>
    rows(data)
      .map(
        ([at, row]) =>
          `${offset(at, 7)} ${lines(
            Buffer.concat([row], row.length + (row.length % 2))
              .swap16()
              .toString('hex'),
            4,
          ).join(' ')}\n`,
      )
      .join(''),
  od: (data) =>
    `${rows(data)
      .map(([at, row]) => `${offset(at, 7, 8)} ${spaced(row).toLowerCase()}\n`)
      .join('')}${offset(data.length, 7, 8)}\n`,
  Wireshark: (data) =>
    rows(data)
      .map(([at, row]) => `${offset(at, 4)}   ${spaced(row).toLowerCase().padEnd(47)}   ${printable(row)}\n`)
      .join(''),
  WinDbg: (data) =>
    rows(data)
      .map(
        ([at, row]) => `000001f4\`${offset(0x3a2c10 + at, 8)}  ${halves(row, '-').padEnd(47)}  ${printable(row)}\r\n`,
      )
      .join(''),
  'columns with no offset': (data) =>
    rows(data)
      .map(([, row]) => `${spaced(row).padEnd(47)}    ${printable(row)}\n`)
      .join(''),
  'a log line for each read': (data) =>
    rows(data, 14)
      .map(([at, row]) => `10:11:12.${offset(at, 3, 10)} COM3 read ${row.length}: ${spaced(row)}\n`)
      .join(''),
};

/** From typed text to text. */
export const TEXT_WRAPPINGS = {
  nothing: (text) => text,
  JSON: (text) => JSON.stringify({ id: 1042, swipe: text }),
  "PHP's JSON": (text) => JSON.stringify({ swipe: text }).replaceAll('/', '\\/'),
  "Gson's JSON": (text) =>
    JSON.stringify({ swipe: text }).replace(/[=&<>']/g, (one) => `\\u00${byte(one.charCodeAt(0))}`),
  'JSON in JSON': (text) => JSON.stringify({ body: JSON.stringify({ swipe: text }) }),
  'a URL': (text) => `/pay?swipe=${encodeURIComponent(text)}&till=2`,
  'a URL encoded twice': (text) => encodeURIComponent(encodeURIComponent(text)),
  encodeURI,
  'a raw mail': (text) =>
    lines(text, 30)
      .map((line) => line.replaceAll('=', '=3D').replaceAll('\r', '=0D'))
      .join('=\r\n'),
  "Java's properties": (text) => `swipe=${text.replace(/[\\=]/g, '\\$&')}`,
  'a form': (text) => new URLSearchParams({ amount: '5.00', swipe: text }).toString(),
  XML: (text) =>
    `<swipe>${text.replace(/[&<>"'\r]/g, (one) => ({ '&': '&amp;', '<': '&lt;', '>': '&gt;' })[one] ?? `&#${one.charCodeAt(0)};`)}</swipe>`,
  base64: (text) => Buffer.from(text).toString('base64'),
  'base64 of UTF-16': (text) => Buffer.from(text, 'utf16le').toString('base64'),
  hex: (text) => hex(Buffer.from(text)),
  'named control characters': (text) => text.replaceAll('\r', '<CR>'),
};

/** What stands before and after the data. */
export const SURROUNDINGS = [
  ['', ''],
  ['', '\n'],
  ['2026-01-02 10:11:12 INFO swipe: ', '\n'],
  ['2026-01-02 10:11:12 ', '\n'],
  ['1767348672015 ', ' 15\n'],
  ['\x1b[32mDEBUG\x1b[0m till 3 read [', '] in 12 ms\n'],
  ['Hello, is 50% OFF? This fails to decrypt:\n\n```\n', '\n```\n\nAny idea; why?\n'],
  ['trace 4bf92f3577b34da6a3ce929d0e0e4736 card 4111********1111\n', '\nconnection closed by peer\n'],
];
