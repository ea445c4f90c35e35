import { describe, expect, it } from 'vitest';
import { parseAssignments, showValue } from '../../../protocol/settings/assignments.ts';
import { SETTINGS } from '../../../protocol/settings/table.ts';
import { factorySettings, isLegalLength, labelOf } from '../../../protocol/settings/values.ts';
import { assignmentsFromVersion1, trafficFromVersion1 } from '../../../protocol/settings/version1.ts';
import { bytes, dataReply, framed, hex, refusal } from '../../support.ts';

// Users' files hold these words. Each list starts at the value given, in the order of Appendix A, and `-` is a gap.
const WORDS = {
  terminalType: [0x30, 'set2 set1 set3 - set2-alone set1-alone set3-alone'],
  beep: [0x30, 'off loud-low loud-high quiet-high quiet-low'],
  characterDelay: [0x30, '2ms 5ms 10ms 20ms 50ms 100ms 0ms'],
  trackSelection: [0x30, 'any t1 t2 t1+t2 t3 t1+t3 t2+t3 t1+t2+t3 t1-or-t2 t2-or-t3'],
  dataFormat: [0x30, 'idtech uic magtek'],
  sendOption: [0x30, 'none sentinels account sentinels+account errors - - sentinels+account+errors alt'],
  reading: [0x30, 'off auto buffered auto-arm'],
  dataEditing: [0x30, 'off match - unmatch'],
  decoding: [0x30, 'raw both forward reverse'],
  layout: [0x30, 'us ch se es no it de fr jp uk universal'],
  swapTracks: [0x5a, 'on'],
  baud: [0x32, '1200 2400 4800 9600 19200 38400 57600 115200'],
  dataBits: [0x30, '8 7'],
  parity: [0x30, 'none even odd mark space'],
  handshake: [0x30, 'xon-xoff rts-cts'],
  stopBits: [0x30, '1 2'],
  outputMode: [0x30, 'standard opos jpos'],
  mod10: [0x30, 'off right wrong'],
  keyManagement: [0x30, 'fixed dukpt'],
  hashes: [0x30, 'none t1 t2 t1+t2 t3 t1+t3 t2+t3 t1+t2+t3'],
  hexCase: [0x30, 'lower upper'],
  equipment: [0, '0 1 2 3'],
  syncCheck: [0x30, 'off leading both'],
  magtekLevel: [0x30, '0 1 2 3'],
  format: [0x30, 'original enhanced'],
};
const byteOf = (name, word) => parseAssignments({ [name]: word })[name];

describe('the names of settings', () => {
  it('stand for the values of the manual, both ways', () => {
    for (const [name, [first, words]] of Object.entries(WORDS))
      for (const [index, word] of words.split(' ').entries())
        if (word !== '-')
          expect([byteOf(name, word), showValue(name, first + index)], name).toEqual([first + index, word]);
    expect(['spare6', 'spare7', 'spare8', 'spare9'].map((word) => byteOf('layout', word))).toEqual(Array(4).fill(0x30));
  });

  it('each have a few words of help, and are listed in the order of their values', () => {
    expect(Object.keys(SETTINGS).filter((name) => !/^[A-Z]\S* \S/.test(SETTINGS[name].about))).toEqual([]);
    expect(refusal(() => byteOf('terminalType', 'zzzzzz'))).toContain('set2, set1, set3, set2-alone');
    expect(refusal(() => byteOf('equipment', 'zzzzzz'))).toContain('0, 1, 2, 3, 10, 12');
    expect(refusal(() => byteOf('zzzzzz', 1))).toContain('listed in docs/reference/settings.md');
    expect(refusal(() => byteOf('beep', 'x0x31'))).toContain('cannot be');
  });

  it('have their defaults by firmware and interface', () => {
    const readers = ['ps2 5.28', 'ps2 3.19', 'rs232 5.28'].map((words) => factorySettings(...words.split(' ')));
    expect(readers.map((settings) => labelOf(settings, 'jisSentinel3'))).toEqual(['127', '0', '0']);
    expect(readers[0]).toMatchObject({ editAddedFields: '', editSearch: '', editSend: '', editSend2: '' });
    expect(readers[0].serialNumber).toBe('TEST000001');
  });

  it('know the lengths that a text can have', () =>
    expect([0, 1, 16, 17].map((length) => isLegalLength('preamble', length))).toEqual([false, true, true, false]));
});

describe('the numbers of version 1', () => {
  it('become those of the same layout and letter case', () => {
    const now = (key, value) => assignmentsFromVersion1({ [key]: value })[key];
    expect(['30', '31', '32', '33', '34', '35', '3A'].map((value) => now(' 24 ', value)).join()).toBe(
      '30,39,36,37,33,38,3A',
    );
    expect(['30', '31', '36'].map((value) => now('5d', value)).join()).toBe('31,30,36');
    expect([' 0x32', '32', 'de', '0x30', '0x32 0x32', '0x'].map((value) => now('layout', value))).toEqual([
      '0x36',
      '32',
      'de',
      '0x30',
      '0x32 0x32',
      '0x',
    ]);
    expect([now('beep', '0x32'), now('11', '32'), now('24', 30)]).toEqual(['0x32', '32', 30]);
  });

  const [OLD, NEW] = ['24 01 32', '24 01 36'];
  const command = (blocks) => hex(framed(`53 ${blocks}`));
  const reply = (blocks) => hex(bytes(dataReply(blocks)));

  it.each([
    [command(`49 01 06 ${OLD}`) + reply(OLD), command(`49 01 06 ${NEW}`) + reply(NEW)],
    [command('24 02 32 32')],
    [hex(framed(OLD))],
    [`${command(OLD).slice(0, -2)}00`],
    [command(OLD).slice(0, -2)],
    [`${command(OLD).slice(0, -4)}0442`],
    // The LRC of this frame is 01, so what follows its ETX reads as more blocks.
    [`${command('24 01 32 21 01 64')}32240132`, `${command('24 01 36 21 01 64')}32240132`],
  ])('are changed in whole frames only (%#)', (before, after = before) =>
    expect(hex(trafficFromVersion1(bytes(before)))).toBe(after),
  );
});
