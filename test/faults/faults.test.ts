import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decode } from '../../emulator/decoder/decode.ts';
import { faults } from '../../emulator/fuzz/index.ts';
import { INTERFACES } from '../../protocol/interfaces.ts';
import { keystrokeText } from '../../protocol/parse/keystrokes.ts';
import { attach, bytes, hex, MANUAL, MANUAL_CARD, newReader, refusal } from '../support.ts';

const FRAME = MANUAL.swipes[0].frame;

function faulty(fault, options = { level: 3 }) {
  const reader = newReader(options);
  const host = attach(reader);
  reader.addFault(fault);
  return { reader, ...host, swipe: () => reader.swipe(MANUAL_CARD) && hex(host.take()) };
}

describe('a fault', () => {
  it.each([
    [{ type: 'drop', at: 1, length: 2 }, `02${FRAME.slice(6)}`],
    [{ type: 'drop', whole: true }, ''],
    [{ type: 'duplicate', field: 'etx' }, `${FRAME}03`],
    [{ type: 'duplicate', whole: true }, FRAME + FRAME],
    [{ type: 'flip', field: 'ksn', at: -1, bit: 7 }, `${FRAME.slice(0, -8)}81399F03`],
    [{ type: 'truncate', field: 'lrc' }, FRAME.slice(0, -6)],
    [{ type: 'noise', bytes: 'AA BB' }, `AABB${FRAME}`],
    [{ type: 'wrong-lrc' }, `${FRAME.slice(0, -6)}389F03`],
    [{ type: 'wrong-checksum' }, `${FRAME.slice(0, -6)}399E03`],
    [{ type: 'wrong-length' }, `027C${FRAME.slice(4)}`],
    [{ type: 'power-loss', at: 3 }, '027D01'],
    [{ type: 'unplug', at: 3 }, '027D01'],
  ])('%j changes the swipe of 10.6.1', (fault, expected) => expect(faulty(fault).swipe()).toBe(expected));

  it('splits, delays and stalls on the clock', () => {
    const sizes = (fault) => {
      const { reader, reads } = faulty(fault);
      reader.swipe(MANUAL_CARD);
      return [0, 499, 1].map((ms) => reader.advanceClock(ms) ?? reads.splice(0).map(({ length }) => length));
    };
    expect(sizes({ type: 'split', size: 150 })).toEqual([[150, 150, 87], [], []]);
    expect(sizes({ type: 'delay', ms: 500 })).toEqual([[], [], [387]]);
    expect(sizes({ type: 'stall', field: 'ksn', ms: 500 })).toEqual([[374], [], [13]]);
  });

  it('plugs the reader in again after a time', () => {
    const { reader, swipe } = faulty({ type: 'unplug', ms: 500, count: 1 });
    swipe();
    expect([499, 1].map((ms) => reader.advanceClock(ms) ?? reader.status().plugged)).toEqual([false, true]);
  });

  it('strikes one command, which is then not carried out', () => {
    const { ask, reader } = faulty({ type: 'nak', command: '53 49', count: 2 });
    expect(['53 4A 01 00', '53 49 01 00', '53 49 01 00'].map(ask)).toEqual(['06', '15', '15']);
    expect([ask('52 49').slice(12, 14), ask('53 49 01 00'), reader.faults()]).toEqual(['04', '06', []]);
    expect(faulty({ type: 'wrong-lrc', on: 'reply' }, {}).ask('52 7E')).toBe('06 02 7E 01 31 03 4E');
  });

  it('keeps reports and keystrokes whole', () => {
    const typed = bytes(faulty({ type: 'wrong-checksum' }, { level: 3, interface: 'usb-keyboard' }).swipe());
    expect([keystrokeText(typed, {}).slice(-6), decode(typed)[0].problem.code]).toEqual([
      expect.stringMatching(/^[\dA-F]{6}$/),
      'bad-checksum',
    ]);
    expect(faulty({ type: 'drop', at: 0 }, { level: 3, interface: 'usb-hid' }).swipe()).toBe(
      FRAME.slice(2).padEnd(1074, '0'),
    );
  });

  it('fires with its probability, the same way for the same seed', () => {
    const run = (seed) => {
      const { swipe } = faulty({ type: 'flip', probability: 0.25 }, { level: 3, seed });
      return Array.from({ length: 200 }, swipe);
    };
    const struck = run(7).filter((digits) => decode(digits).some(({ problem }) => problem)).length;
    expect(struck).toBeGreaterThan(30);
    expect(struck).toBeLessThan(70);
    expect(run(7)).toEqual(run(7));
    expect(run(7)).not.toEqual(run(8));
  });

  it('of any kind leaves the reader able to answer', () => {
    fc.assert(
      fc.property(
        fc.array(faults(), { maxLength: 4 }),
        fc.constantFrom(...INTERFACES),
        fc.constantFrom(1, 3),
        (list, name, level) => {
          const reader = newReader({ interface: name, level });
          attach(reader);
          for (const fault of list) reader.addFault(fault);
          reader.swipe();
          reader.advanceClock(86_400_000);
          if (list.some(({ type }) => type === 'hang')) reader.powerCycle();
          reader.clearFaults();
          reader.plugIn();
          expect(attach(reader).ask('49')).toBe('06');
        },
      ),
    );
  });

  it.each([
    [{ type: 'flop' }, /type cannot be "flop" \| Did you mean "flip"/],
    [{ type: 'delay', bit: 1 }, /The delay fault has no "bit" \| It takes ms/],
    [{ type: 'nak', on: 'swipe' }, /cannot apply to a swipe/],
  ])('%j is refused', (fault, message) => expect(refusal(() => newReader().addFault(fault))).toMatch(message));
});
