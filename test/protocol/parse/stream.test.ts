import { describe, expect, it } from 'vitest';
import { findItems } from '../../../emulator/decoder/find/items.ts';
import { replyLength } from '../../../protocol/host/commands.ts';
import { moveFields } from '../../../protocol/parse/decoded.ts';
import { keyCodingOf, typingsOf } from '../../../protocol/parse/keystrokes.ts';
import { explainReply, withoutKeys } from '../../../protocol/parse/messages.ts';
import { sourceOf } from '../../../protocol/parse/source.ts';
import { endsInTypedFrame, replyStart, swipeSize } from '../../../protocol/parse/splitting.ts';
import { parseStream } from '../../../protocol/parse/stream.ts';
import { FRAME, swipe, typed } from '../../decoder/samples.ts';
import { ascii, bytes, dataReply, framed, hex, VISA, VISA_TEXT } from '../../support.ts';

const [ONE, TWO] = VISA;
const text = (data) => (typeof data === 'string' ? bytes(data) : data).toString('latin1');
const [BINARY, TYPED] = [text(FRAME), typed({ level: 3 })];
const SPOILT = `${BINARY.slice(0, -3)}\0\0\x03`;
const [COMMAND, LEVEL] = [text(framed('52 7E')), text(dataReply('7E 01 31'))];
const buffered = (held) => text(dataReply(Buffer.concat([Buffer.of(held.length >> 8, held.length), ascii(held)])));

/** Each item as its kind or its problem, its length and its proof. */
const items = (input, sought = 'everything', options = {}) =>
  findItems(sourceOf(input, options), sought).found.map(
    ({ item, start, end, proof }) => `${item.problem?.code ?? item.kind} ${end - start} ${'?~!'[proof]}`,
  );

describe('a stream', () => {
  it.each([
    ['a command and its answer', COMMAND + LEVEL, ['command 5 ~', 'reply 7 ~']],
    ['the shortest command', text(framed('49')), ['command 4 ~']],
    ['a command with a wrong LRC', '\x02\x49\x03\x00', ['bad-lrc 4 ?']],
    ['a command with no end', '\x02\x49\x03', []],
    ['an unknown command', text(framed('41')), []],
    ['an ACK and then a command', `\x06${COMMAND}`, ['reply 1 ?', 'command 5 ~']],
    ['an ACK and then a frame', `\x06${BINARY}`, ['reply 1 ?', `swipe ${FRAME.length} !`]],
    ['a NAK and then what looks like an answer', `\x15${LEVEL.slice(1)}`, ['reply 1 ?']],
    ['an ACK and then text', '\x06A\x03B', ['reply 1 ?']],
    ['an answer with 03 in its data', text(dataReply('49 01 03')), ['reply 7 ~']],
    ['an answer with a wrong LRC', `${LEVEL.slice(0, -1)}xx`, ['bad-lrc 7 ?']],
    ['an answer that is cut', LEVEL.slice(0, 5), ['cut-frame 5 ?']],
    ['an answer that never ends', LEVEL.slice(0, 5).padEnd(2000, 'x'), ['cut-frame 1024 ?']],
    ['an empty buffer', buffered(''), ['reply 6 ~']],
    ['a buffered swipe', buffered(VISA_TEXT), [`swipe ${VISA_TEXT.length + 6} !`]],
    ['a buffered frame', buffered(BINARY), [`swipe ${FRAME.length + 6} !`]],
    ['a buffered frame that is damaged', buffered(SPOILT), [`bad-lrc ${FRAME.length + 6} ~`]],
    ['a buffer of junk', buffered('\xaa'), ['reply 7 ~']],
    ['a buffer that holds a reply', buffered(buffered(TWO)), [`reply ${TWO.length + 12} ~`]],
    ['a buffer at its longest', buffered(TWO.padEnd(2042)), ['swipe 2048 !']],
    ['a buffer that is longer', buffered(TWO.padEnd(2043)), ['reply 2049 ~']],
  ])('may hold %s', (_, input, wanted) => expect(items(input)).toEqual(wanted));

  it("puts a buffered swipe's fields in the place of the reply's data", () => {
    const [{ fields }] = parseStream(ascii(buffered(';1?\r')), {});
    expect(fields.map(({ name }) => name).join()).toBe('status,STX,length,track 2 clear,terminator,ETX,LRC');
  });

  it.each([
    ['everything', ['reply 1 ?', 'swipe 3 ?', 'command 5 ~', 'reply 7 ~', 'bad-lrc', 'swipe', 'swipe', 'swipe']],
    ['framed', ['swipe 3 ?', 'command 5 ~', 'reply 7 ~', 'bad-lrc', 'swipe', 'swipe', 'swipe']],
    ['valid', ['swipe', 'swipe', 'swipe']],
  ])('is searched for %s', (sought, wanted) => {
    const input = `\x15;1?${COMMAND}${LEVEL}${SPOILT.replace(/[%;]/g, '*')}${BINARY}${TYPED}${' '.repeat(20)}${TWO}`;
    expect(items(input, sought).map((each) => each.replace(/ \d\d+ .$/, ''))).toEqual(wanted);
  });

  it('has a bank card for a valid swipe, from its track 1', () =>
    expect(items(`;1? ${' '.repeat(20)}${ONE}`, 'valid')).toEqual([`swipe ${ONE.length} ~`]));

  it.each([
    [BINARY, 0],
    [SPOILT, 1],
    [buffered(TWO), 0],
    [BINARY.slice(1), 0],
    [TWO, 0],
    [';1234?', 1],
    [';1234=?', 0],
    ['\x06', 1],
    [`${COMMAND}\x06`, 0],
    [`${COMMAND} \x06`, 1],
    [`${COMMAND}\x06\x06`, 1],
    ['\x02   '.repeat(32), 1],
  ])('counts what hints at garbage (%#)', (input, count) =>
    expect(findItems(sourceOf(input, {}), 'everything').suspects).toBe(count),
  );

  it('is searched for valid swipes alone after 1000 such hints', () => {
    const found = items(`${'\x15'.repeat(1001)};1?${' '.repeat(20)}${TWO}`, 'everything', { explain: false });
    expect([found.length, found.at(-1)]).toEqual([1001, `swipe ${TWO.length} ~`]);
  });

  it('has a swipe found inside what chance made up, for a person but not for a host', () => {
    const input = `\x06\x02x${TWO}`;
    expect(items(input)).toEqual([`cut-frame ${input.length} ?`, `swipe ${TWO.length} ~`]);
    expect(parseStream(ascii(input), {})).toMatchObject([{ kind: 'reply', problem: { code: 'cut-frame' } }]);
    expect(items(`\x06\x02\x03x${TWO}`)).toEqual(['bad-lrc 4 ?', `swipe ${TWO.length} ~`]);
  });

  it('is taken a whole report at a time by a HID host', () => {
    const input = `${BINARY};1?`.padEnd(537, '\0') + BINARY;
    const starts = parseStream(ascii(`\x06${input}`), { hid: 'usb-hid' }).map(({ kind, fields }) => [
      kind,
      fields[0].start,
    ]);
    expect(starts).toEqual([
      ['reply', 0],
      ['swipe', 1],
      ['swipe', 538],
    ]);
    expect(items(input, 'everything', { hid: 'usb-hid' })).toHaveLength(3);
  });

  it('has a cut report only at its start, or where reports are expected', () => {
    const cut = '\0\0\0\x05\0\0\0\x05\0%A';
    const kinds = (before, options) => items(' '.repeat(before) + cut, 'everything', options);
    expect([kinds(1), kinds(2), kinds(2, { hid: 'usb-hid' })]).toEqual([['cut-frame 11 ?'], [], ['cut-frame 11 ?']]);
  });
});

describe('what lies between items', () => {
  const gaps = (input) =>
    parseStream(ascii(input), {}).map(({ kind, fields }) => {
      const outer = fields.filter(({ role }) => role === 'other').map(({ name, value }) => `${name} ${value.length}`);
      return [kind, ...outer].join(', ');
    });

  it.each([
    [`<<${TWO}>`, ['swipe, preamble 2, postamble 1']],
    [`<${TYPED}>`, ['swipe, preamble 1, postamble 1']],
    [`${'<'.repeat(38)}${TWO}`, ['swipe, preamble 38']],
    [`${'<'.repeat(39)}${TWO}`, ['junk, unknown 39', 'swipe']],
    [`\0 \r\n${BINARY}\0`, ['swipe']],
    [`<${BINARY}`, ['junk, unknown 1', 'swipe']],
    [`${TWO}><${TYPED}`, ['swipe', 'swipe, preamble 2']],
    [`${TWO}>${BINARY}`, ['swipe, postamble 1', 'swipe']],
    [`${COMMAND}>`, ['command', 'junk, unknown 1']],
    [`${text(swipe({ set: { outputMode: 'opos' } }))}>`, ['swipe', 'junk, unknown 1']],
    [`${text(swipe({ interface: 'usb-hid' }))}>`, ['swipe', 'junk, unknown 1']],
  ])('is a preamble or a postamble beside text, and junk elsewhere (%#)', (input, wanted) =>
    expect(gaps(input)).toEqual(wanted),
  );

  it('has its place among the fields', () => {
    const [{ fields }] = parseStream(ascii('<;1?>'), {});
    expect(fields.map(({ name }) => name)).toEqual(['preamble', 'track 2 clear', 'postamble']);
    expect(fields[0].meaning).toMatch(/settings/);
  });
});

it('moves fields, and trims what would lie before the start', () => {
  const fields = [0, 1, 4].map((start, index) => ({ start, end: [1, 4, 6][index] }));
  moveFields({ fields }, 8, 10);
  expect(fields).toEqual([
    { start: 10, end: 12 },
    { start: 12, end: 14 },
  ]);
  moveFields({ fields }, 0, 12);
  expect(fields).toHaveLength(1);
});

describe('a host that cuts a stream', () => {
  it.each([
    ['rs232', FRAME, FRAME.length],
    ['rs232', FRAME.subarray(0, 4), FRAME.length],
    ['rs232', FRAME.subarray(0, 3), 4],
    ['rs232', ascii(TYPED), undefined],
    ['ps2', FRAME, undefined],
    ['usb-hid', FRAME, 537],
    ['usb-hid-magtek', FRAME, 674],
    ['usb-hid-magtek', bytes('00'), 337],
  ])('knows the size of a swipe on %s (%#)', (name, received, size) => expect(swipeSize(received, name)).toBe(size));

  it.each([
    ['rs232', '41 42 15', 2],
    ['rs232', '41 42', -1],
    ['ps2', '16 41', 0],
    ['ps2', '41 16 06', 2],
    ['ps2', '41 15 FD', 2],
    ['usb-keyboard', '00 00 06 00 00 00 00 00 16', 8],
    ['usb-keyboard', '00 00 06 00 00 00 00 00 00', -1],
  ])('finds a reply on %s in %s', (name, received, at) => expect(replyStart(bytes(received), name)).toBe(at));

  it('knows when keystrokes stop within a frame', () => {
    const keys = swipe({ interface: 'usb-keyboard', level: 3, set: { preamble: ';1?' } });
    const inputs = [keys.subarray(0, 800), keys, keys.subarray(0, 16), FRAME.subarray(0, 50), Buffer.alloc(16)];
    expect(inputs.map((input) => endsInTypedFrame(input, {}))).toEqual([true, false, false, false, false]);
  });

  it.each([
    ['52 49', '', undefined],
    ['52 49', '15 02', 1],
    ['49', '06 02', 1],
    ['52 49', '06 02 49 01 03 03', undefined],
    ['52 49', '06 02 49 01 03 03 4A 06', 7],
    ['52 1F', '06 02 49 01 03 4A 01 03 03 00', 10],
    ['52 22', '06 02 41 09 03 00', 6],
    ['38', '06 02 41 42', undefined],
    ['51 01 30', `06 02 01 01 ${'03'.repeat(259)}`, 263],
    ['51 01 30', `06 02 01 01 ${'03'.repeat(258)}`, undefined],
    ['52 80 02 00 78', `06 02 ${'03'.repeat(29)}`, 30],
  ])('knows the length of a reply to %s (%#)', (body, received, length) =>
    expect(replyLength(bytes(body), bytes(received))).toBe(length),
  );
});

describe('bytes that may be keystrokes', () => {
  const report = '00 00 04 00 00 00 00 00 ';

  it.each([
    [report.repeat(2), {}, 'usb'],
    [report, {}, undefined],
    [`${report.repeat(7)}00`, {}, undefined],
    [`${report.repeat(8)}00`, {}, 'usb'],
    [`${report}02 00 04 00 00 00 00 01`, {}, undefined],
    [`${report}02 01 04 00 00 00 00 00`, {}, undefined],
    [report.repeat(2), { interface: 'rs232' }, undefined],
    ['41', { interface: 'usb-keyboard' }, 'usb'],
    ['41', { interface: 'ps2' }, 2],
    ['41', { scanSet: 3 }, 3],
    ['1C F0 1C', {}, undefined],
    ['1C F0 1C 1C F0 1C 41 41', {}, 2],
    ['1C F0 1C 1C F0 1C 41 41 41', {}, undefined],
    ['08 F0 08 1C F0 1C', {}, 3],
    ['1E 9E 30 B0', { interface: 'ps2' }, 1],
    ['1E 9E', {}, undefined],
    ['1E 9E 30', {}, undefined],
    ['60 E0 60 E0', {}, undefined],
    ['5F DF 00 80', {}, 1],
    [`${'1E 9E '.repeat(60)}30 30 30 30`, {}, 1],
    [`${'1E 9E '.repeat(59)}30 30 30 30`, {}, undefined],
    [`${'1E 9E '.repeat(60)}30 30 30 30 30`, {}, undefined],
    [`${'1E 9E '.repeat(2048)}${'30'.repeat(9)}`, {}, 1],
  ])('have their coding told (%#)', (digits, options, coding) =>
    expect(keyCodingOf(bytes(digits), options)).toBe(coding),
  );

  it('are typed from a key down until all are up, or until they end', () => {
    expect(typingsOf(bytes('12 1C F0 1C 32 F0 32 F0 12 69 F0 69 21'), 2, {})).toEqual([
      { text: 'AB', end: 9 },
      { text: '<Numpad1>', end: 12 },
      { text: 'c', end: 13 },
    ]);
    expect(typingsOf(bytes(`${report}00`), 'usb', {})).toEqual([{ text: 'a', end: 9 }]);
  });
});

describe('a reply', () => {
  const fieldsOf = (data, asked) =>
    explainReply(bytes(dataReply(data)), 0, asked && bytes(asked))
      .fields.slice(2, -2)
      .map(({ name, role, start, end }) => `${role} ${name} ${end - start}`)
      .join(', ');
  const CHALLENGES = 'ksn KSN 10, cipher challenge 1 8, cipher challenge 2 8';
  const [LIKE_BUFFER, LIKE_BLOCK] = [`00 18 ${'EE'.repeat(24)}`, `D2 18 ${'EE'.repeat(24)}`];

  it.each([
    [LIKE_BUFFER, undefined, 'header length 2, other swipe 24'],
    [LIKE_BUFFER, '52 80', CHALLENGES],
    [LIKE_BUFFER, '51 80', 'header length 2, other swipe 24'],
    [LIKE_BLOCK, undefined, 'header function ID 1, header length 1, clear value 24'],
    [LIKE_BLOCK, '52 80', CHALLENGES],
    ['EE'.repeat(26), '52 D2', 'other data 26'],
    ['EE'.repeat(25), undefined, 'other data 25'],
    ['00', undefined, 'other data 1'],
    ['18 49 01 06', undefined, 'header function ID 1, header function ID 1, header length 1, clear value 1'],
    ['41'.repeat(12), undefined, 'clear text 12'],
    ['41'.repeat(11), undefined, 'other data 11'],
    [`${'41'.repeat(12)}EE`, undefined, 'other data 13'],
    [`EE${'41'.repeat(12)}`, undefined, 'other data 13'],
    ['46 46 41 41 0D 0A', undefined, 'clear text 6'],
    ['41 46 46 41 0D 0A', undefined, 'other data 6'],
    ['46 46 41 0D 0A 41', undefined, 'other data 6'],
  ])('with the data %s, to %s, has its fields', (data, asked, fields) => expect(fieldsOf(data, asked)).toBe(fields));

  it.each([
    ['11 01 30 49 01 04 4A 01 09', 'beep (11) = off, prePan (49) = 4, postPan (4A) = 09'],
    ['83 02 01 00', 'authentication (83) = challenged, after powered-up'],
    ['83 01 01', 'authentication (83) = 01'],
    ['54 02 01 00', 'sessionId (54) = 01 00'],
    ['F0 00', 'function (F0)'],
    ['57 01 41', 'aesKey (57)'],
    [hex(ascii('ID TECH READER')), 'ID TECH READER'],
    // FF 00 01 04 and its LRC, and FF 00 02 41 42 and its LRC, in base64.
    [hex(ascii('FF/wABBPo=\r\n')), 'key status 04'],
    [hex(ascii('FF/wACQUL+\r\n')), 'check value AB'],
  ])('with the data %s is summed up', (data, summary) =>
    expect(explainReply(bytes(dataReply(data))).summary).toBe(`ACK, ${summary}`),
  );

  it.each([
    ['15 02 41', 'NAK'],
    ['FD', 'NAK (keyboard)'],
    ['16', 'unknown function ID'],
  ])('%s is only a status', (digits, summary) =>
    expect(explainReply(bytes(digits))).toMatchObject({ summary, problem: null, fields: [{ name: 'status' }] }),
  );
});

it('blanks out a key however little of it has come', () => {
  const shown = (digits) => hex(withoutKeys(bytes(digits)));
  expect(['02 53 56 01 41', '02 53 56 01', '02 52 56 01 41'].map(shown)).toEqual([
    '025356012A',
    '02535601',
    '0252560141',
  ]);
  expect([19, 20].map((length) => shown('41'.repeat(length)))).toEqual(['41'.repeat(19), '2A'.repeat(20)]);
});
