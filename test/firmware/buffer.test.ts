import { describe, expect, it } from 'vitest';
import { decode } from '../../emulator/decoder/decode.ts';
import { converse, injectKeys } from '../../protocol/host/dialogues.ts';
import { ascii, attach, bytes, dataReply, MANUAL, MANUAL_CARD, newReader, VISA } from '../support.ts';

const EMPTY = dataReply('00 00');

function holding(options, card) {
  const reader = newReader({ ...options, set: { reading: 'buffered', ...options.set } });
  const { ask } = attach(reader);
  ask('50 01 30');
  reader.swipe(card);
  return { reader, ask };
}

describe('buffered mode (7.6, 7.7)', () => {
  it('gives the secure frame behind a length that is high byte first, as often as asked, for one key', () => {
    const { reader, ask } = holding({ level: 3 }, MANUAL_CARD);
    const reply = dataReply(`01 83 ${MANUAL.swipes[0].frame}`);
    expect([ask('51 01 30'), ask('51 01 30'), reader.status().ksn]).toEqual([reply, reply, '62994901190000000002']);
  });

  it('selects tracks at the read', () => {
    const { ask } = holding({}, { track1: 'A', track2: '1' });
    const text = (sent) => dataReply(Buffer.of(0, sent.length, ...ascii(sent)));
    expect(['31', '32', '34', '37', '39'].map((selection) => ask(`51 01 ${selection}`))).toEqual([
      text('%A?\r'),
      text(';1?\r'),
      EMPTY,
      text('%A?\r;1?\r'),
      text(';1?\r'),
    ]);
    expect(decode(bytes(holding({ level: 3 }).ask('51 01 32')))[0].clear).toEqual([null, VISA[1], null]);
  });

  it('follows the output mode at the read', () => {
    const { ask } = holding({}, { track2: '1' });
    const [standard, opos] = [';1?\r', 'R@2 04;1?5\x16\r'].map((sent) =>
      dataReply(Buffer.of(0, sent.length, ...ascii(sent))),
    );
    expect(['51 01 30', '4D 01 31', '51 01 30', '4D 01 30', '51 01 30'].map(ask)).toEqual([
      standard,
      '06',
      opos,
      '06',
      standard,
    ]);
  });

  it.each([
    ['usb-keyboard', `01 85 3C ${MANUAL.swipes[0].frame} 3E`],
    ['usb-hid', `01 83 ${MANUAL.swipes[0].frame}`],
  ])('has the preamble and postamble around secure output on keyboards alone (%s)', (name, data) => {
    const { reader } = holding({ interface: name, level: 3, set: { preamble: '<', postamble: '>' } }, MANUAL_CARD);
    expect(reader.send('51 01 30')).toEqual(bytes(dataReply(data)));
  });

  it('keeps the first card, and stays armed after a blank one', () => {
    const { reader, ask } = holding({}, 'blank');
    expect([ask('51 01 30'), reader.swipe().reason, reader.swipe('amex').reason]).toEqual([
      '15',
      'buffered',
      'not-armed',
    ]);
    expect(decode(bytes(ask('51 01 30')))[0].clear).toEqual(VISA);
  });

  it.each([
    ['disarming', ({ ask }) => ask('50 01 32')],
    ['a reset', ({ ask }) => ask('49')],
    ['a power cycle', ({ reader }) => reader.powerCycle()],
    ['leaving the mode', ({ ask }) => ask('53 1A 01 31') + ask('53 1A 01 32')],
    ['arming and disarming', ({ ask }) => ask('50 01 30') + ask('50 01 32')],
    ['turning encryption on', ({ ask }) => ask('53 4C 01 31')],
  ])('is erased by %s', (_, act) => {
    const held = holding({ level: 2 });
    act(held);
    expect(held.ask('51 01 30')).toBe(EMPTY);
  });

  it('does not let a level 3 swipe out at level 4', () => {
    const { reader, ask } = holding({ level: 3 });
    reader.authenticate();
    expect(ask('51 01 30')).toBe(EMPTY);
  });

  describe.each([
    [3, 'buffered'],
    [4, 'buffered'],
    [3, 'auto-arm'],
  ])('the swipe of the last key, at level %d in the mode %s,', (level, reading) => {
    it.each([
      ['disarms', (reader) => reader.send('50 01 32')],
      ['resets', (reader) => reader.send('49')],
      ['loads keys', (reader) => converse(injectKeys({}), (body) => reader.send(body))],
    ])('can be read, and no later card, until the POS %s', (_, forget) => {
      const reader = newReader({ level, firmware: '5.28', keyLifetime: 1, set: { reading } });
      const held = () => reader.send('51 01 30');
      if (level === 4) reader.authenticate();
      reader.send('50 01 30');
      reader.swipe();
      expect([reader.status().level, reader.swipe('amex').reason]).toEqual([0, 'out-of-keys']);
      expect(decode(held().subarray(4, -2))).toMatchObject([{ clear: VISA, ksn: '62994901190000000001' }]);
      forget(reader);
      expect(held().length).toBeLessThanOrEqual(6);
    });
  });

  it('erases a held swipe where a timeout uses up the last key', () => {
    const reader = newReader({ level: 4, keyLifetime: 2, set: { reading: 'buffered' } });
    const { ask } = attach(reader);
    reader.authenticate();
    ask('50 01 30');
    reader.swipe();
    reader.authenticate({ seconds: 120 });
    reader.advanceClock(120_000);
    expect([reader.status().level, ask('51 01 30')]).toEqual([0, EMPTY]);
  });

  it('arms itself with 1A = 33, and holds the last card that gave anything', () => {
    const reader = newReader({ firmware: '5.28', level: 3 });
    const held = () => decode(reader.send('51 01 30'))[0].ksn?.slice(-1);
    const buffer = () => reader.status().buffer;
    reader.send('53 1A 01 33 30 01 02');
    expect([buffer(), reader.swipe().reason, held(), held()]).toEqual(['armed', 'buffered', '1', '1']);
    expect([reader.swipe('amex').reason, reader.swipe('blank').reason, held()]).toEqual(['buffered', 'no-data', '2']);
    reader.send('50 01 32');
    expect([buffer(), reader.swipe().reason]).toEqual(['disarmed', 'not-armed']);
    reader.powerCycle();
    expect([buffer(), newReader({ firmware: '5.28', set: { reading: 'auto-arm' } }).status().buffer]).toEqual([
      'armed',
      'armed',
    ]);
  });

  it('forgets half a key injection at a reset', () => {
    const reader = newReader();
    converse(injectKeys({}), (body) => reader.send('49') && reader.send(body));
    expect(reader.status().level).toBe(1);
  });
});
