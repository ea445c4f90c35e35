import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formulas, wordsOf } from '../../../emulator/fuzz/self/formula-model.ts';
import { compileFormula } from '../../../protocol/editing/compile.ts';
import { describeEditing } from '../../../protocol/editing/describe.ts';
import { changeSettings, converse } from '../../../protocol/host/dialogues.ts';
import { parseAssignments, showValue } from '../../../protocol/settings/assignments.ts';
import {
  ascii,
  attach,
  bytes,
  dataReply,
  fileWith,
  newReader,
  refusal,
  spaced,
  swipeText,
  VISA_TEXT,
} from '../../support.ts';

const LATER = { firmware: '5.28' };
const EXPIRY_FIRST = 'bank: track2.expiry Enter track2.account Enter';
const edited = (formula, card, set = {}) => swipeText({ ...LATER, set: { formula, ...set } }, card);

const ADD_ENTER = '02 53 FA 07 01 0D 00 00 00 00 00 03 A3';
const MATCH = '02 53 1B 01 31 03 79';
// The cases of ID TECH's MiniMag manuals, with their frames worked out by hand.
const EXAMPLES = [
  {
    formula: EXPIRY_FIRST,
    frames: [ADD_ENTER, '02 53 FC 0D 05 E0 43 00 41 00 FF 00 FF 00 FF 00 FF 03 44'],
    card: ';4111111111111111=4912101?',
    output: '4912\r4111111111111111\r',
  },
  {
    formula: 'custom: track2.after(";", skip 2, take 9) Tab',
    frames: [
      '02 53 FA 07 01 09 00 00 00 00 00 03 A7',
      '02 53 FB 07 F4 40 01 02 09 01 3B 03 2A',
      '02 53 FC 0B 00 FF 00 FF 00 FF 03 E3 40 00 FF 03 05',
    ],
    card: ';0012345678901?',
    output: '123456789\t',
  },
  {
    formula: 'custom: track1.before("?") Enter track2.between("=", "=") Enter',
    frames: [
      ADD_ENTER,
      '02 53 FB 0D F2 20 01 01 3F F3 41 01 01 3D 01 01 3D 03 FB',
      '02 53 FC 0D 00 FF 00 FF 00 FF 05 E3 20 00 41 00 FF 03 24',
    ],
    card: '%MEMBER?;12=345=6?',
    output: '%MEMBER\r345\r',
  },
];

describe.each(EXAMPLES)('the formula $formula', ({ formula, frames, card, output }) => {
  it('edits a card once the POS has sent its frames', () => {
    const reader = newReader(LATER);
    const { write } = attach(reader);
    for (const frame of [...frames, MATCH]) expect(write(bytes(frame))).toBe('06');
    expect(reader.swipe(card).bytes).toEqual(ascii(output));
  });

  it('is stored as those frames, and is described in the same words', () => {
    const reader = newReader({ ...LATER, set: { formula } });
    for (const frame of [...frames, MATCH])
      expect(spaced(reader.send(`52 ${frame.slice(6, 8)}`))).toBe(dataReply(frame.slice(6, -6)));
    const settings = compileFormula(formula);
    expect(describeEditing('editSend', settings.editSend, settings)).toBe(formula);
  });
});

describe('the fields', () => {
  const all = (kind, track, names, card) =>
    edited(`${kind}: ${names.replace(/\w+/g, `track${track}.$& "|"`)}`, card).slice(0, -1);

  it('of a bank card', () => {
    const card = '%B4111111111111111^TEST/YBA^491210150?;4111111111111111=491210150?';
    expect(all('bank', 1, 'start format account separator name separator2 expiry rest end lrc', card)).toBe(
      '%|B|4111111111111111|^|TEST/YBA|^|4912|10150|?|%',
    );
    expect(all('bank', 2, 'start account separator expiry rest end lrc', card)).toBe(
      ';|4111111111111111|=|4912|10150|?|7',
    );
  });

  it('of a licence, where a short one ends at its separator', () => {
    expect(all('aamva', 1, 'state city name address end', 'drivers-licence')).toBe(
      'CA|SAMPLETOWN|SAMPLE$DRIVER|1 TEST STREET|?',
    );
    expect(all('aamva', 2, 'code issuer number expiry birth overflow', 'drivers-licence')).toBe(
      '6|36014|0000000001|4912|19900101|',
    );
    expect(all('aamva', 3, 'postcode class sex height weight hair eyes id', 'drivers-licence')).toBe(
      '90000      |C |1|510|160|BRN|BRN|',
    );
    expect(all('aamva', 1, 'city name', '%CASOUTH LAKE TADOE$J^?;6=1?%0?')).toBe('SOUTH LAKE TA|DOE$J');
  });

  it('are numbered from 0, in the bytes of FC', () => {
    const set = { dataEditing: 'match', FC: '00 FF 00 FF 04 E2 22 44 6B FF 00 FF' };
    expect(
      swipeText({ ...LATER, set }, '%CATOWN^A^B^?;63601412=491219900101=?%0090000      C               1510160BRNBLU?'),
    ).toBe('TOWN4912BLU');
  });
});

describe('a custom formula', () => {
  it.each([
    ['length(10)', 'x'],
    ['length(10 to 12)', 'x'],
    ['length(1 to 9)', ''],
    ['length(11 to 20)', ''],
    ['has("12" at 1)', 'x'],
    ['has("12" at 0)', ''],
    ['before("=")', ';12x'],
    ['before(2nd "=")', ';12=34x'],
    ['before(3rd "=")', ''],
    ['between(";", 2nd "=")', '12=34x'],
    ['between(2nd "=", "?")', '5x'],
    ['between("=", ";")', ''],
    ['after("=3", take 2)', '4=x'],
    ['after(2nd "=", skip 1, take 1)', '?x'],
    ['after(2nd "=", take 3)', ''],
  ])('with %s makes %j of ;12=34=5?', (rule, output) =>
    expect(edited(`custom: track2.${rule} "x"`, ';12=34=5?')).toBe(output),
  );

  it('tests a length with F0 and a text with F1', () =>
    expect(spaced(ascii(compileFormula('custom: track1.length(5 to 9) track3.has("60" at 1) Tab').editSearch))).toBe(
      'F0 20 05 09 F1 60 01 02 36 30',
    ));

  it('takes the cards that no earlier formula fits', () => {
    const formula = 'custom: "other" bank: track1.name aamva: track1.state';
    expect(['visa', 'drivers-licence', 'track2-only', 'gift', 'damaged'].map((card) => edited(formula, card))).toEqual([
      'TEST/VISA',
      'CA',
      'other',
      'other',
      '',
    ]);
  });
});

describe('data editing', () => {
  const reader = (options = {}, set = {}) =>
    newReader({ ...LATER, ...options, set: { formula: EXPIRY_FIRST, ...set } });
  const EDITED = '4912\r4111111111111111\r';

  it('drops a card that fits no formula, and says why', () =>
    expect(reader().swipe('gift')).toMatchObject({ sent: false, reason: 'no-formula', message: /1B/ }));

  it('sends such a card in unmatch mode, and only that one gets the preamble', () => {
    const options = { ...LATER, set: { dataEditing: 'unmatch', formula: EXPIRY_FIRST, preamble: '>' } };
    expect(['visa', ';1?'].map((card) => swipeText(options, card))).toEqual([EDITED, '>;1?\r']);
  });

  it('is turned off by 53 18, which keeps the formulas', () => {
    const edits = reader();
    const after = (body) => edits.send(body) && edits.swipe().bytes.toString();
    expect(['53 18', '53 1B 01 31'].map(after)).toEqual([VISA_TEXT, EDITED]);
  });

  it('is typed, with function keys too, and fills the HID report and the buffer', () => {
    const formula = 'bank: track2.expiry F2 "a" Tab';
    expect(reader({ interface: 'usb-keyboard' }, { formula }).swipe().text).toBe('4912<F2>a\t');
    expect(reader({ interface: 'usb-hid' }).swipe().bytes.toString('latin1', 7, 32)).toBe(`\x16\0${EDITED}\0`);
    const buffered = reader({}, { reading: 'auto-arm' });
    buffered.swipe();
    expect(buffered.send('51 01 30').toString('latin1', 4).slice(0, -2)).toBe(EDITED);
  });

  it.each([
    [{ level: 3 }, {}],
    [{ level: 3 }, { custom: 1 }],
    [{}, { outputMode: 'opos' }],
    [{}, { decoding: 'raw' }],
    [{ interface: 'usb-hid-magtek' }, {}],
  ])('changes nothing with %j and %j', (options, set) =>
    expect(reader(options, set).swipe().bytes).toEqual(newReader({ ...LATER, ...options, set }).swipe().bytes),
  );

  it('is not in firmware 3.19, where 1B is only stored', () => {
    expect(swipeText({ set: { dataEditing: 'match' } })).toBe(VISA_TEXT);
    expect(refusal(() => newReader({ set: { formula: 'bank: track2.account' } }))).toMatch(/no data editing.*5\.28/);
    const earlier = newReader();
    expect(refusal(() => converse(changeSettings({ formula: EXPIRY_FIRST }), (body) => earlier.send(body)))).toContain(
      '5.28',
    );
  });

  it('is kept in a state file, and removed by the formula none', () => {
    const state = `${fileWith('other', '')}.json`;
    reader({ state }).close();
    const again = newReader({ ...LATER, state });
    expect(again.swipe().bytes.toString()).toBe(EDITED);
    converse(changeSettings({ formula: 'none' }), (body) => again.send(body));
    expect([again.swipe().bytes.toString(), spaced(again.send('52 FC'))]).toEqual([VISA_TEXT, dataReply('FC 01 00')]);
    again.close();
  });

  it.each([
    { FC: '02 E0 41' },
    { FC: '02 E4 41 FF' },
    { FC: '02 E0 81 FF' },
    { FC: '02 E0 5F FF' },
    { FC: '02 E1 41 FF' },
    { FA: '01 0D' },
  ])('fits no card with %j', (set) => expect(reader({}, set).swipe().reason).toBe('no-formula'));

  it('takes and reads back any bytes, whatever they look like', () =>
    fc.assert(
      fc.property(
        fc.constantFrom(0xfa, 0xfb, 0xfc, 0xfd),
        fc.uint8Array({ minLength: 1, maxLength: 255 }),
        (id, data) => {
          const edits = reader();
          const { ask } = attach(edits);
          expect([ask([0x53, id, data.length, ...data]), ask([0x52, id])]).toEqual([
            '06',
            dataReply([id, data.length, ...data]),
          ]);
          edits.swipe();
          const value = Buffer.from(data).toString('latin1').replace(/^\0$/, '');
          expect(parseAssignments({ editSend: showValue('editSend', value) })).toEqual({ editSend: value });
        },
      ),
      // 03 A8 would pass for ETX and the LRC.
      {
        examples: [
          [0xfa, Uint8Array.of(0xa8, 1, 2)],
          [0xfb, Uint8Array.of(2, 0x41, 0x5c)],
          [0xfc, ascii('\x040x41')],
        ],
      },
    ));
});

describe('a formula in words', () => {
  it.each([
    'BANK Track2.Expiry, enter, track2.account, ENTER',
    '\n  bank :\r\n track2.expiry "\\r"\n track2.account “\\0D”\n',
  ])('may be written as %j', (words) => expect(compileFormula(words)).toEqual(compileFormula(EXPIRY_FIRST)));

  it('spreads a long text over added fields', () =>
    expect(edited('bank: "Card number: " track2.account \'"\' Enter')).toBe('Card number: 4111111111111111"\r'));

  it.each([
    ['track2.account', /needs "bank:", "aamva:" or "custom:"/],
    ['bank: Tab licence: Tab', /"licence:" where it needs/],
    ['bank: track2.acount', /no field "acount" on track 2 \| Did you mean "account"/],
    ['bank: track2.before("=")', /starts with "custom:"/],
    ['custom: track2.account', /no rule "account".*length, has, before, between, after/],
    ['custom: track2.after(";", 2, 9)', /Write it like this: after\(";", skip 2, take 9\)/],
    ['custom: track2.after(";", take 300)', /number 300 \| Give 1 to 255/],
    ['custom: track2.length(9 to 5) Tab', /number 5 \| Give 9 to 255/],
    ['custom: track2.length(9)', /sends nothing/],
    ['bank: Entr', /cannot use "Entr"/],
    ['bank: "open', /not closed/],
    ['bank: "é"', /ASCII/],
    ['bank: Tab bank: Enter', /two parts for bank/],
    [`bank: "${'abcdefghijklmnopqrstuvwxyz0123456789!'}"`, /6 different texts of up to 6/],
    [`custom: ${'track1.before("?") '.repeat(33)}`, /at most 32/],
    [`custom: track1.before("${'A'.repeat(260)}")`, /does not fit/],
    [`bank: ${'Tab '.repeat(300)}`, /at most 1024/],
  ])('is refused with the cause (%#)', (words, message) =>
    expect(refusal(() => compileFormula(words))).toMatch(message),
  );

  it('comes back from its bytes', () =>
    fc.assert(
      fc.property(formulas().map(wordsOf), (words) => {
        const settings = compileFormula(words);
        const back = compileFormula(describeEditing('editSend', settings.editSend, settings));
        expect(
          ['visa', 'drivers-licence', 'three-track'].map((card) =>
            edited(describeEditing('editSend', back.editSend, back), card),
          ),
        ).toEqual(['visa', 'drivers-licence', 'three-track'].map((card) => edited(words, card)));
      }),
    ));

  it('is described a setting at a time too', () => {
    const settings = compileFormula('custom: track2.has("6" at 1) track2.before(2nd "=") "ID" Enter');
    expect(Object.entries(settings).map(([name, value]) => describeEditing(name, value))).toEqual([
      'added1 is "ID" Enter',
      'track2.has("6" at 1); track2.field1 is track2.before(2nd "=")',
      'custom: track2.field1 added1',
    ]);
    expect([describeEditing('editSend', 'AB'), describeEditing('preamble', 'AB')]).toEqual([
      'not valid, so it fits no card',
      undefined,
    ]);
  });
});

describe('the edges of a formula', () => {
  const CARD = ';4111111111111111=4912101?';

  it.each([
    ['Backspace', '08'],
    ['Escape', '1B'],
  ])('sends %s as %s, as in Appendix B of the manual', (key, code) =>
    expect(spaced(ascii(edited(`bank: track2.expiry ${key}`, CARD)))).toBe(`34 39 31 32 ${code}`),
  );

  it('describes a quote, a backslash and an unprintable byte by their codes', () => {
    const formula = 'bank: "\\22\\5C\\02" track2.expiry';
    const settings = compileFormula(formula);
    expect(edited(formula, CARD)).toBe('"\\\x024912');
    expect(describeEditing('editSend', settings.editSend, settings)).toBe(formula);
  });

  it('does not fit a bank card whose track lacks the fields', () => {
    const card = ';4111111111111111=49?';
    expect(edited('bank: track2.start Tab', card, { dataEditing: 'match' })).toBe('');
  });

  it('names a text that is not ASCII', () =>
    expect(refusal(() => compileFormula('bank: "€1"'))).toMatch(/^BAD_SETTING: .*€1/));
});
