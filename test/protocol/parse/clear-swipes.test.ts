import { describe, expect, it } from 'vitest';
import { readLoggedReport } from '../../../emulator/decoder/read/logged-report.ts';
import { readLoggedTracks } from '../../../emulator/decoder/read/logged-tracks.ts';
import { clearReportAt, readClearReport } from '../../../protocol/parse/clear-report.ts';
import { readStandard } from '../../../protocol/parse/clear-swipe.ts';
import { PROOF } from '../../../protocol/parse/decoded.ts';
import { readPosEnvelope } from '../../../protocol/parse/pos-envelope.ts';
import { sourceOf } from '../../../protocol/parse/source.ts';
import { parseStream } from '../../../protocol/parse/stream.ts';
import { trackIndexOf } from '../../../protocol/parse/tracks.ts';
import { ascii, VISA, xor } from '../../support.ts';

const [ONE, TWO] = VISA;
const NONE = [null, null, null];
const LICENCE = ['%CATOWN^DOE$JO^1 ROAD^?', ';6360141234=4912?'];
const layoutOf = ({ fields }) => fields.map(({ name, role, start, end }) => `${start}-${end} ${role}: ${name}`);
const meaningsOf = ({ fields }) => fields.map(({ meaning }) => meaning);

describe('clear text', () => {
  const read = (text, inLog = true, start = 0) => (inLog ? readLoggedTracks : readStandard)(sourceOf(text, {}), start);

  it.each([
    ['%A?', -1, 0],
    ['%A?', 1, 2],
    ['%B4?', 1, 0],
    ['%E?', 1, 0],
    ['%BX%B4?', 1, 2],
    [`;${'1'.repeat(37)}?`, 0, 1],
    [`;${'1'.repeat(38)}?`, 0, 2],
    [';1?', 1, 2],
  ])('takes %j after index %d for index %d', (track, previous, index) =>
    expect(trackIndexOf(track, previous)).toBe(index),
  );

  it.each([
    [`${ONE}${TWO}+123?`, [ONE, TWO, ';123?']],
    [`${LICENCE.join('')}#10 ABCDEF?`, [...LICENCE, '%10 ABCDEF?']],
    [`${LICENCE.join('')}+10 ABCDEF?`, [...LICENCE, '%10 ABCDEF?']],
    [`${LICENCE.join('')}+1=23456789?`, [...LICENCE, ';1=23456789?']],
    [`${LICENCE.join('')}%10 50% ABC?`, [...LICENCE, '%10 50% ABC?']],
    [`${ONE}${TWO}#10 ABCDEF?`, [ONE, TWO, '%10 ABCDEF?']],
    [`${LICENCE[0]}#10 ABCDEF?`, [LICENCE[0], null, '%10 ABCDEF?']],
    [`${LICENCE[1]}#10 ABCDEF?`, [null, LICENCE[1], '%10 ABCDEF?']],
    [`${TWO}\r${TWO}`, [null, TWO, null]],
    [`${ONE}\r%A?`, [ONE, null, null]],
    [`${TWO}%*4111****1111^A^?`, [null, TWO, null]],
    [`%A?${'x'.repeat(14)};1?`, ['%A?', ';1?', null]],
    [`${ONE}${'x'.repeat(15)};1?`, [ONE, null, null]],
    [`${ONE}${'x'.repeat(100)}${TWO}`, VISA],
    [`${ONE}${'x'.repeat(1000)}${TWO}`, [ONE, null, null]],
    [`${ONE} and then, %B of ${TWO}`, [ONE, null, null]],
    [`${ONE} and then, later ${TWO} %B`, VISA],
    [`${ONE} and then, later ${TWO.slice(0, -1)}`, [ONE, null, null]],
    [`${ONE};1? and then, later ${TWO}`, [ONE, ';1?', null]],
  ])('finds the tracks of one swipe in %j', (text, tracks) => expect(read(text).item.clear).toEqual(tracks));

  it('takes only what comes, for a host on the line', () => {
    expect(read(`${ONE} and then, later ${TWO}`, false).item.clear).toEqual([ONE, null, null]);
    expect(read(TWO.slice(1), false)).toBeUndefined();
    expect(read(`***?${TWO}`, false, 4).item.problem).toBeNull();
  });

  it.each([
    [';12345?', true],
    [';1234?', false],
    ['%A123456?', true],
    ['%A;12345?', false],
    ['%A^DOE/JO^?', true],
    ['%A^/^?', true],
    ['%A^DOE^JO/?', false],
    ['%A^DOE$JO^?', true],
    ['%A^$^?', true],
    ['%A^DOE$JO?', false],
    ['%E?', false],
    ['%E?;E?', true],
    [';12345?;1?', true],
  ])('knows whether %j is more than chance: %s', (text, likely) =>
    expect(read(text).proof).toBe(likely ? PROOF.likely : PROOF.doubtful),
  );

  it('names each field', () => {
    // The LRC of ;1? is B ^ 1 ^ F, which is 5.
    const { item, end } = read('%E?\r;1?5\r\nmore');
    expect([item.failedTracks, item.clear, item.cardType, end]).toEqual([[1], [null, ';1?', null], null, 10]);
    expect(layoutOf(item)).toEqual([
      '0-3 clear: track 1 clear',
      '3-4 framing: separator',
      '4-7 clear: track 2 clear',
      '7-8 check: track 2 LRC',
      '8-10 framing: terminator',
    ]);
    expect(meaningsOf(item).join('|')).toMatch(
      /^This track did not.*\|Between.*\|Sent without.*\|The card's.*\|End of/,
    );
  });

  it('does not take the start of a track for an LRC', () => {
    // B ^ 4 ^ F is 0, B ^ F is 4, and B ^ C ^ 3 ^ F is B, which spells the semicolon.
    expect(read(';<3?;1?').item.clear).toEqual([null, ';<3?', ';1?']);
    expect([';<3?;', ';4?0', ';4?1', ';4?\n', ';4?\x03', ';4?\r'].map((text) => read(text).end)).toEqual([
      5, 4, 3, 4, 4, 4,
    ]);
  });

  it('reads raw bits', () => {
    // 11010 10000 11111 10101: the start sentinel, 1, the end sentinel and the LRC.
    const { item } = read('\x02D43F5\r');
    expect([item.cardType, item.clear, meaningsOf(item)]).toEqual(['raw', [null, ';1?', null], ['Raw bits']]);
  });

  it.each([
    [ONE.slice(1), '%', [ONE, null, null]],
    [ONE.slice(1) + TWO, '%', VISA],
    [TWO.slice(1), ';', [null, TWO, null]],
  ])('puts back the first key of %j', (text, key, clear) => {
    const message = `The track does not start with ${key}: its first character was lost.`;
    expect(read(text).item).toMatchObject({ clear, problem: { code: 'lost-first-key', message } });
  });

  it('does not take the end of a track 2 for one without its first key', () =>
    expect([1, 2].map((start) => read(TWO, true, start))).toEqual([undefined, undefined]));

  it.each(['%*4111********1111^A^***?', '%####^A^?', '%*411111***^?'])('knows %j for a mask', (text) => {
    const { item, end, proof } = read(text);
    expect([item.masked[0], item.clear, end, proof]).toEqual([text, NONE, text.length, PROOF.likely]);
    expect([item.problem.code, item.problem.message]).toEqual(['cut-frame', expect.stringMatching(/masked track/)]);
    expect([layoutOf(item), meaningsOf(item)]).toEqual([
      [`0-${end} masked: track 1 masked`],
      [expect.stringMatching(/not the true track/)],
    ]);
  });

  it.each(['%*4111**1111^?', '%B4111BBBB1111^?', '%*4111****1111?'])('does not take %j for a mask', (text) =>
    expect(read(text).item.clear[0]).toBe(text),
  );

  it.each([
    ['***?', '', true],
    ['x***?*', '', true],
    ['**?*', '', false],
    ['***?x', '', false],
    ['', 'AF09'.repeat(12), true],
    ['', ` ${'AF09'.repeat(12)}`, false],
    ['', `\r${'AF09'.repeat(12)}`, false],
    ['', 'AF09'.repeat(11), false],
    ['', 'abcdef\x80'.repeat(8), true],
    ['', 'abcdef\x80'.repeat(7), false],
    ['', `abcdefg${'\x80'.repeat(8)}`, false],
  ])('knows whether a track between %j and %j lies in a frame: %s', (before, after, inFrame) => {
    const { item } = read(`${before};123456?${after}`, true, before.length);
    const cause = after.includes('\x80') ? /It may be cipher text/ : /is the clear track of an encrypted swipe/;
    const problem = { code: 'cut-frame', message: expect.stringMatching(cause) };
    expect(item).toMatchObject(inFrame ? { clear: NONE, problem } : { clear: [null, ';123456?', null], problem: null });
  });
});

describe('a POS envelope', () => {
  /** Manual 10.2. */
  function record(number, data, errors = 0x20) {
    const text =
      String.fromCharCode(0x30 + number, errors, 0x30 + (data.length >> 4), 0x30 + (data.length & 15)) + data;
    return `${text}${String.fromCharCode(xor(ascii(text)))}\r`;
  }
  const read = (text) => readPosEnvelope(sourceOf(`xx${text}`, {}), 2);

  it('names each field', () => {
    const { item, end, proof } = read(`S@${record(1, '', 0x25)}${record(2, ';1?5')}`);
    expect([item.format, item.failedTracks, item.clear, end, proof]).toEqual([
      'pos',
      [1],
      [null, ';1?', null],
      20,
      PROOF.likely,
    ]);
    expect(item.fields.map(({ name, role, meaning }) => `${role}, ${name}: ${meaning}`)).toEqual(
      [
        /^header, read status: Bits 0 to 2/,
        /^header, card type: Bits 2 to 4/,
        /^header, track 1 ID: The track number/,
        /^header, track 1 error: start-sentinel, parity$/,
        /^header, track 1 length: 0 characters/,
        /^check, track 1 LRC: XOR/,
        /^framing, CR: End/,
        /^header, track 2 ID/,
        /^header, track 2 error: No error$/,
        /^header, track 2 length: 4 characters/,
        /^clear, track 2 clear: The track and/,
        /^check, track 2 LRC/,
        /^framing, CR/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
  });

  it.each([
    [`R@${record(2, ';1?5')}`, null],
    [`RH${record(2, ';1?5')}`, 'aamva'],
    [`zX${record(2, 'D43F5')}`, 'raw'],
  ])('gives the card type of %j', (text, cardType) =>
    expect(read(text).item).toMatchObject({ cardType, clear: [null, ';1?', null], problem: null }),
  );

  it.each([`R@${record(1, '%A?X')}`, `R@${record(2, ';1?5').slice(0, -1)}`, `RA${record(2, ';1?5')}`])(
    'is not %j',
    (text) => expect(read(text)).toBeUndefined(),
  );

  it('names a track that is cut or corrupt, and is doubted while it is short and has none', () => {
    const cut = read(`[@${record(1, '%A?X')}${record(2, ';1?5').slice(0, -1)}`);
    expect(cut.item.problem).toEqual({
      code: 'cut-frame',
      message: 'The envelope promises track 2, which is missing or cut.',
    });
    const spoilt = (length) => read(`R@${record(2, '1'.repeat(length)).replace('11', '12')}`);
    expect(spoilt(12).item).toMatchObject({
      clear: NONE,
      problem: { code: 'bad-lrc', message: 'The LRC of track 2 is wrong: a byte is corrupt.' },
    });
    expect([spoilt(12).proof, spoilt(13).proof]).toEqual([PROOF.doubtful, PROOF.likely]);
  });
});

describe('a clear report', () => {
  const [ID_TECH, MAGTEK] = ['usb-hid', 'usb-hid-magtek'];
  const text = (...codes) => String.fromCharCode(...codes);
  /** Manual 10.1.1. */
  const header = (tracks, failed = [0, 0, 0], type = 0) => text(...failed, ...tracks.map(({ length }) => length), type);
  const idTech = (tracks, output = tracks.join(''), ...more) =>
    (header(tracks, ...more) + text(output.length & 0xff, output.length >> 8) + output).padEnd(537, '\0');
  const magtek = (tracks, ...more) => header(tracks, ...more) + tracks.map((each) => each.padEnd(110, '\0')).join('');
  const kindOf = (report, options = {}) => clearReportAt(sourceOf(`\0${report}`, options), 1);
  const read = (report, name, inLog = false) =>
    (inLog ? readLoggedReport : readClearReport)(sourceOf(`\0${report}`, {}), 1, name);
  const blank = [['', '', ''], [1, 1, 0], 3];

  it.each([
    ["ID TECH's", idTech([ONE, TWO, '']), ID_TECH],
    ["ID TECH's, with the longest output", idTech([ONE, '', ''], 'x'.repeat(528)), ID_TECH],
    ['one with too long an output', idTech([ONE, '', ''], 'x'.repeat(529)), undefined],
    ['one with zeros in its output', idTech([ONE, '', ''], 'x\0\0x'), undefined],
    ['one whose output starts with a zero', idTech([ONE, '', ''], '\0xx'), undefined],
    ['one with a track and no output', idTech([ONE, '', ''], ''), undefined],
    ['one with a track that both failed and is here', idTech([ONE, TWO, ''], ONE, [0, 1, 0]), undefined],
    ['one with another track that failed', idTech([ONE, '', ''], ONE, [0, 1, 0]), ID_TECH],
    ["MagTek's", magtek([ONE, TWO, ';1?']), MAGTEK],
    ["MagTek's, with track 3 alone", magtek(['', '', ';1?']), MAGTEK],
    ["MagTek's, with raw bits", magtek(['D43F5', 'D43F5', ''], undefined, 4), MAGTEK],
    ["MagTek's, with text for padding", `${magtek([ONE, '', '']).slice(0, 7 + ONE.length)} and more`, MAGTEK],
    ["MagTek's, cut in a track", magtek([ONE, TWO, '']).slice(0, 125), MAGTEK],
    ["MagTek's, cut before a track", magtek([ONE, TWO, '']).slice(0, 117), MAGTEK],
    ['one that is cut in what is no track', magtek([ONE, 'x;12345?', '']).slice(0, 120), undefined],
    ['one that is cut in small letters', magtek([ONE, ';abcdef?', '']).slice(0, 120), undefined],
    ['one with no end sentinel', magtek([ONE, ';123', '']), undefined],
    ['one with no start sentinel', magtek([ONE, 'x;123?', '']), undefined],
    ['one with text between its tracks', magtek([ONE, TWO, '']).replace('?\0', '?x'), undefined],
    ['one with no tracks, of 537 bytes', idTech(blank[0], '', ...blank.slice(1)), ID_TECH],
    ['one with no tracks, of 337 bytes', magtek(...blank), MAGTEK],
    ['one with no tracks but an error notice', idTech(blank[0], '%E?', ...blank.slice(1)).slice(0, 337), ID_TECH],
    ['one with no tracks and no error', idTech(blank[0], '', [0, 0, 0], 3), undefined],
    ['one of an unknown card type', idTech([ONE, '', ''], ONE, undefined, 2), undefined],
  ])('knows the kind of %s', (_, report, name) => expect(kindOf(report)).toBe(name));

  it('is of the kind that is named, where it could be either or where a host reads it', () => {
    expect(kindOf(magtek(...blank), { hid: ID_TECH })).toBe(ID_TECH);
    expect(kindOf(magtek([ONE, TWO, '']), { hid: ID_TECH })).toBe(MAGTEK);
    const onLine = (before) =>
      parseStream(ascii('\0'.repeat(before) + magtek([ONE, TWO, ''])), { hid: ID_TECH })[0].fields.some(
        ({ name }) => name === 'output length',
      )
        ? ID_TECH
        : MAGTEK;
    expect([0, 537].map(onLine)).toEqual([ID_TECH, ID_TECH]);
  });

  it('names each field', () => {
    const [one, other] = [
      read(idTech(['', ';1?', ''], ';1?\r', [1, 0, 0], 3), ID_TECH).item,
      read(magtek(['', ';1?', '']), MAGTEK).item,
    ];
    expect([one.format, one.cardType, one.failedTracks, other.cardType]).toEqual(['hid', 'other', [1], 'iso']);
    expect(layoutOf(one)).toEqual([
      ...[1, 2, 3].map((track) => `${track}-${track + 1} header: track ${track} status`),
      ...[1, 2, 3].map((track) => `${track + 3}-${track + 4} header: track ${track} length`),
      '7-8 header: card type',
      '8-10 header: output length',
      '10-14 clear: output data',
      '14-538 framing: padding',
    ]);
    expect(meaningsOf(one).join('|')).toMatch(
      /^Error\|No error\|No error\|0 characters\|3 characters\|0 characters\|other\|Low byte first\|The swipe.*\|Zeros$/,
    );
    expect(layoutOf(other).slice(7)).toEqual([
      '8-118 framing: padding',
      '118-121 clear: track 2 clear',
      '121-228 framing: padding',
      '228-338 framing: padding',
    ]);
    expect(meaningsOf(other)[8]).toBe('Sent without encryption');
  });

  it.each([
    [['', '', ';1?'], 'before ;1? after', [null, null, ';1?']],
    [[ONE, '', ';1?'], `${ONE}${'x'.repeat(300)};1?`, [ONE, null, ';1?']],
    [['', ';12?', ''], ';1?', [null, ';1?', null]],
    [[ONE, TWO, ';1?'], `${ONE};1?`, [ONE, null, ';1?']],
    [[ONE, TWO, ''], 'no sentinels', NONE],
    [['', ';1?', ''], 'R@2 04;1?5\x16\r', [null, ';1?', null]],
  ])('gives each track its number from the header (%#)', (tracks, output, clear) =>
    expect(read(idTech(tracks, output), ID_TECH).item.clear).toEqual(clear),
  );

  it('decodes raw bits', () =>
    expect(read(magtek(['', 'D43F5', ''], undefined, 4), MAGTEK).item.clear).toEqual([null, ';1?', null]));

  it.each([
    [ID_TECH, idTech([ONE, '', ''], ONE.padEnd(300, 'x')), 309, 537],
    [MAGTEK, magtek([ONE, TWO, '']), 117 + TWO.length, 337],
  ])('of %s may lack its padding in a log, but not on the line', (name, report, needed, size) => {
    const problemAt = (length, inLog) => read(report.slice(0, length), name, inLog).item.problem?.message;
    const cut = (length) => `The report is cut: ${length} of its ${size} bytes are here.`;
    expect([needed, needed - 1].map((length) => problemAt(length, true))).toEqual([undefined, cut(needed - 1)]);
    expect([size, size - 1].map((length) => problemAt(length, false))).toEqual([undefined, cut(size - 1)]);
    expect(read(report.slice(0, needed - 1), name).item).toMatchObject({ clear: NONE, problem: { code: 'cut-frame' } });
    const dirty = `${report.slice(0, needed)}\0x`.padEnd(size + 5, '\0');
    expect([true, false].map((inLog) => read(dirty, name, inLog).end)).toEqual([needed + 2, size + 1]);
  });

  it.each([
    [idTech([ONE, '', '']).slice(0, 60), true],
    [idTech(['', '', ''], 'x'.repeat(16), [1, 0, 0], 3), true],
    [idTech(['', '', ''], 'x'.repeat(17), [1, 0, 0], 3), false],
    [idTech(['', '', ''], 'x', [1, 0, 0], 3).slice(0, 536), false],
  ])('is more than chance if it holds a track, or is whole with next to nothing (%#)', (report, likely) =>
    expect(read(report, ID_TECH).proof).toBe(likely ? PROOF.likely : PROOF.doubtful),
  );
});
