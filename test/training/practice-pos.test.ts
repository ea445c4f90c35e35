import { describe, expect, it } from 'vitest';
import { resetReader } from '../../emulator/reader/reset.ts';
import { PracticePos } from '../../emulator/training/practice-pos.ts';
import { attach, hex, MANUAL, newReader, OTHER_BDK, VISA_TEXT } from '../support.ts';
import { SAMPLE_FAULTS } from './sample-faults.ts';

function shop(options = {}) {
  const reader = newReader(options);
  const pos = new PracticePos(reader);
  return { reader, pos, sale: () => pos.sales.at(-1) };
}

describe('the practice POS', () => {
  it('is no host to anyone else', async () => {
    const { reader, pos } = shop();
    await expect(reader.hostConnected({ timeoutMs: 0 })).rejects.toMatchObject({ code: 'TIMEOUT' });
    expect([reader.swipe().hosts, reader.status().hosts, pos.approved]).toEqual([0, 0, true]);
  });

  it('waits for a delayed swipe, and never approves one that was unplugged first', () => {
    const { reader, pos, sale } = shop();
    reader.addFault({ type: 'delay', ms: 6000 });
    reader.swipe();
    reader.advanceClock(5999);
    expect(sale()).toMatchObject({ received: '', outcome: null });
    reader.advanceClock(1);
    expect(pos.approved).toBe(true);
    reader.swipe();
    reader.unplug();
    reader.plugIn();
    reader.advanceClock(60_000);
    expect(sale()).toMatchObject({ received: '', outcome: null });
  });

  describe.each(['rs232', 'usb-hid', 'usb-keyboard', 'ps2'])('on %s', (name) => {
    it.each(Object.values(SAMPLE_FAULTS))('has what a host has at each moment, under %o', (fault) => {
      const { reader, sale } = shop({ interface: name, level: 3, pacing: 'real' });
      const host = attach(reader);
      reader.addFault(fault);
      reader.swipe();
      let received = '';
      for (let ms = 0; ms < 8000; ms += 100, reader.advanceClock(100)) {
        received += hex(host.take());
        expect(sale().received, `at ${ms} ms`).toBe(received);
      }
      expect(sale().outcome !== null).toBe(received !== '');
    });
  });

  it('keeps two swipes that are on their way apart', () => {
    const { reader, pos } = shop();
    reader.addFault({ type: 'delay', ms: 100, count: 1 });
    reader.swipe('visa');
    reader.swipe('amex');
    reader.advanceClock(100);
    expect(pos.sales.map(({ card, outcome }) => [card.tracks[1].slice(1, 5), outcome.gateway.account.number])).toEqual([
      ['4111', '4111111111111111'],
      ['3782', '378282246310005'],
    ]);
  });

  it.each([
    [{ set: { preamble: 'GO' } }, `GO${VISA_TEXT}`, ['preamble']],
    [{ set: { terminator: '\\00', beep: 'off' } }, VISA_TEXT.slice(0, -1), ['terminator']],
    [
      { set: { sendOption: 'account' } },
      'B4111111111111111^TEST/VISA^491210100000000\r4111111111111111\r',
      ['sendOption'],
    ],
    [
      { firmware: '5.28', set: { formula: 'bank: track2.expiry Enter track2.account Enter' } },
      '4912\r4111111111111111\r',
      ['formula'],
    ],
  ])('has the text, and the settings that made it so, with %o', (options, text, by) => {
    const { reader, sale } = shop(options);
    reader.swipe();
    expect(sale()).toMatchObject({ text, shaping: { text, by } });
  });

  it('has no sentinels around a JIS II stripe where none were sent', () => {
    const { reader, sale } = shop();
    reader.swipe({ jis: 'ab=1234' });
    expect(sale().text).toBe('ab=1234\r');
  });

  it('charges a held swipe once, however often a POS polls', () => {
    const { reader, pos } = shop({ level: 3, set: { reading: 'buffered' } });
    const host = attach(reader);
    host.ask('50 01 30');
    reader.swipe();
    expect(pos.approved).toBe(false);
    for (let polls = 0; polls < 160; polls++) host.ask('51 01 30');
    host.ask('50 01 32');
    for (let polls = 0; polls < 160; polls++) host.ask('51 01 30');
    expect([pos.sales.length, pos.approved]).toEqual([1, true]);
  });

  it('takes a swipe that was held before it began to listen', () => {
    const reader = newReader({ set: { reading: 'buffered' } });
    reader.send('50 01 30');
    reader.swipe();
    const pos = new PracticePos(reader);
    for (const command of ['read', 'read']) pos.send(command);
    expect([pos.sales.length, pos.approved]).toEqual([1, true]);
  });

  it('fetches a held swipe itself, which is no command of the POS under test', () => {
    const { reader, pos } = shop({ interface: 'usb-keyboard', set: { reading: 'buffered' } });
    pos.send('arm');
    reader.swipe();
    pos.send('read');
    expect([pos.approved, reader.commands()]).toEqual([true, []]);
  });

  it('asks a gateway that follows the cipher, keeps its key, and takes a KSN once', () => {
    const { reader, pos, sale } = shop({ level: 3, cipher: 'aes' });
    const { bytes } = reader.swipe();
    expect(pos.approved).toBe(true);
    reader.play(bytes);
    expect(sale().outcome.gateway.message).toMatch(/paid already/);
    resetReader(reader);
    reader.swipe();
    pos.setUp({ bdk: OTHER_BDK });
    expect(pos.approved).toBe(true);
    reader.swipe();
    expect(sale().outcome.gateway.message).toMatch(/could not decrypt/);
  });

  it('takes a message that is played, which has no card', () => {
    const { reader, sale } = shop({ level: 3 });
    reader.play(MANUAL.swipes[0].frame);
    expect(sale()).toMatchObject({ card: null, outcome: { gateway: { account: { number: '4266841088889999' } } } });
  });
});
