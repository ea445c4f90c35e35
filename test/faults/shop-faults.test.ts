import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { cableOf } from '../../emulator/reader/cable.ts';
import { attach, bytes, newReader, refusal, sum, VISA_TEXT, xor } from '../support.ts';

function readerWith(options, ...faults) {
  const reader = newReader(options);
  const host = attach(reader);
  for (const fault of faults) reader.addFault(fault);
  return { reader, host };
}
const hasRightChecks = (frame) =>
  [xor(frame.subarray(3, -3)) === frame.at(-3), sum(frame.subarray(3, -3)) === frame.at(-2)].join();

describe("a swipe's fault in buffered mode", () => {
  function reads(fault) {
    const { reader, host } = readerWith({ level: 3, set: { reading: 'buffered' } }, { ...fault, count: 1 });
    host.ask('50 01 30');
    expect(host.ask('51 01 30')).toBe('15');
    reader.swipe();
    return { reader, host, first: bytes(host.ask('51 01 30')), second: bytes(host.ask('51 01 30')) };
  }
  /** Manual 7.7: ACK, STX, the length, the swipe, ETX and the LRC. */
  function swipeIn(reply) {
    expect([reply.readUInt16BE(2), xor(reply.subarray(1))]).toEqual([reply.length - 6, 0]);
    return reply.subarray(4, -2);
  }

  it.each([
    [{ type: 'flip', field: 'cipher' }, 'false,false'],
    [{ type: 'flip', field: 'cipher', keepChecks: true }, 'true,true'],
    [{ type: 'wrong-checksum' }, 'true,false'],
    [{ type: 'wrong-checksum', on: 'any' }, 'true,false'],
    [{ type: 'wrong-lrc' }, 'false,true'],
  ])('%j damages the swipe that 51 reads, and a second read is whole', (fault, checks) => {
    const { reader, first, second } = reads(fault);
    expect(first).not.toEqual(second);
    expect([first, second].map(swipeIn).map(hasRightChecks)).toEqual([checks, 'true,true']);
    expect(reader.warnings()).toEqual([]);
  });

  it('counts its offset from the start of the swipe', () => {
    const { first, second } = reads({ type: 'truncate', at: 10 });
    expect(swipeIn(first)).toEqual(swipeIn(second).subarray(0, 10));
  });

  it('can unplug the reader in the middle of the reply', () => {
    const { reader, first } = reads({ type: 'unplug', at: 10 });
    expect([first.length, reader.status().plugged, reader.warnings()]).toEqual([14, false, []]);
  });

  it('leaves the whole reply to a fault on the command', () => {
    const { first, second } = reads({ type: 'truncate', at: 10, command: '51' });
    expect(first).toEqual(second.subarray(0, 10));
  });
});

describe('after', () => {
  it('lets only matching messages count', () => {
    const { host } = readerWith({}, { type: 'nak', command: '49', after: 2, count: 1 });
    const answers = ['49', '39', '49', '49', '49'].map((body) => host.ask(body).slice(0, 2));
    expect(answers).toEqual(['06', '06', '06', '15', '06']);
  });

  it('counts a command that another fault answered', () => {
    const { host } = readerWith({}, { type: 'nak', count: 1 }, { type: 'silence', after: 1, count: 1 });
    expect([1, 2, 3].map(() => host.ask('49'))).toEqual(['15', '', '06']);
  });
});

describe('keepChecks', () => {
  it('gives a wrong challenge with a right LRC', () => {
    const challenge = (...faults) => bytes(readerWith({ level: 3 }, ...faults).host.ask('52 80 02 00 78'));
    const [right, wrong] = [
      challenge(),
      challenge({ type: 'flip', command: '52 80', field: 'cipher', keepChecks: true }),
    ];
    expect(wrong.subarray(12, 28)).not.toEqual(right.subarray(12, 28));
    expect(xor(wrong.subarray(1))).toBe(0);
  });

  it('spoils the challenge itself under every seed, where no place is given', () => {
    for (let seed = 0; seed < 40; seed++) {
      const challenge = (...faults) => bytes(readerWith({ level: 3, seed }, ...faults).host.ask('52 80 02 00 78'));
      const wrong = challenge({ type: 'flip', command: '52 80', keepChecks: true });
      expect(wrong.subarray(12, 28)).not.toEqual(challenge().subarray(12, 28));
    }
  });

  it('mends the checks of a typed frame', () => {
    const typed = (...faults) => readerWith({ interface: 'usb-keyboard', level: 3 }, ...faults).reader.swipe().text;
    const text = typed({ type: 'drop', field: 'cipher', keepChecks: true });
    const data = Buffer.from(text.slice(6, -6), 'latin1');
    expect([text.length, ...bytes(text.slice(-6))]).toEqual([typed().length - 1, xor(data), sum(data), 3]);
  });

  it('does not count as fired where it undoes the fault', () => {
    const { reader } = readerWith({ level: 3 }, { type: 'flip', field: 'lrc', keepChecks: true });
    reader.swipe();
    expect(reader.warnings()).toMatchObject([{ code: 'fault-not-fired' }]);
  });
});

it.each([
  [{ type: 'reply', bytes: '16' }, '16', '16'],
  [{ type: 'ignore' }, '06', 'ack'],
])('%j answers a command, and does not carry it out', (fault, reply, result) => {
  const { reader, host } = readerWith({}, { ...fault, count: 1 });
  expect([host.ask('53 1A 01 32'), reader.status().buffer]).toEqual([reply, 'direct']);
  expect(reader.commands()).toMatchObject([{ result }]);
});

it('has words for any reply', () =>
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 8 }), fc.constantFrom('39', '51 01 30', '52 80 02 00 78'), (data, body) => {
      const { reader, host } = readerWith({}, { type: 'reply', bytes: `06${Buffer.from(data).toString('hex')}` });
      host.ask(body);
      expect(reader.traffic()).toContain('reader → 06');
    }),
  ));

describe('hang', () => {
  it.each([
    ['a power cycle', (reader) => reader.powerCycle()],
    ['a replug', (reader) => [reader.unplug(), reader.plugIn()]],
  ])('answers and reads nothing until %s', async (_, cure) => {
    const { reader, host } = readerWith({ level: 3 }, { type: 'hang' });
    const { ksn } = reader.status();
    expect([host.ask('53 1A 01 32'), reader.swipe().reason, host.ask('39')]).toEqual(['', 'hung', '']);
    expect(reader.status()).toMatchObject({ ksn, hosts: 1, buffer: 'direct' });
    await expect(reader.until('ready', { timeoutMs: 0 })).rejects.toThrow(/reader hangs/);
    expect(reader.faults()).toEqual([{ type: 'hang' }]);
    cure(reader);
    expect(reader.faults()).toEqual([]);
    expect([attach(reader).ask('49'), reader.swipe().sent]).toEqual(['06', true]);
  });

  it('is cured even before it has shown, and then it tested nothing', () => {
    const { reader, host } = readerWith({}, { type: 'hang' });
    reader.powerCycle();
    expect([host.ask('49'), reader.warnings()[0].code]).toEqual(['06', 'fault-not-fired']);
  });

  it('can start later', () => {
    const { reader, host } = readerWith({}, { type: 'hang', after: 2 });
    expect([host.ask('49'), reader.swipe().sent, reader.swipe().sent]).toEqual(['06', true, false]);
  });
});

describe.each(['usb-keyboard', 'ps2'])('slow-host on %s', (name) => {
  const typed = (set, ...faults) => readerWith({ interface: name, set }, ...faults).reader.swipe();
  const presses = ({ keys }) => keys.filter(({ down, key }) => down && key !== 'Shift');

  it('loses each key that comes too soon after the last that it kept', () => {
    const kept = [];
    for (const press of presses(typed({}))) if (press.ms - (kept.at(-1)?.ms ?? -99) >= 12) kept.push(press);
    const slow = typed({}, { type: 'slow-host', ms: 12 });
    expect(presses(slow)).toEqual(kept);
    expect(slow.text.length).toBeLessThan(VISA_TEXT.length);
  });

  it('is cured by a longer character delay, and has still tested that', () => {
    const { reader } = readerWith({ interface: name, set: { characterDelay: '20ms' } }, { type: 'slow-host', ms: 12 });
    expect([reader.swipe().text, reader.warnings()]).toEqual([VISA_TEXT, []]);
  });
});

it('refuse-open is asked by a transport, and by no message', () => {
  const { reader, host } = readerWith({}, { type: 'refuse-open', after: 1, count: 1 });
  expect([host.ask('49'), reader.swipe().sent]).toEqual(['06', true]);
  expect([1, 2, 3].map(() => cableOf(reader).refusesOpen())).toEqual([false, true, false]);
});

it.each([
  [{ type: 'reply' }, 'needs "bytes"'],
  [{ type: 'reply', bytes: '' }, 'needs "bytes"'],
  [{ type: 'slow-host' }, 'needs "ms"'],
  [{ type: 'ignore', on: 'swipe' }, 'cannot apply to a swipe'],
  [{ type: 'refuse-open', command: '52' }, 'has no "command"'],
  [{ type: 'wrong-lrc', keepChecks: true }, 'has no "keepChecks"'],
  [{}, 'type is missing'],
])('%j is refused', (fault, words) => expect(refusal(() => newReader().addFault(fault))).toContain(words));
