import { describe, expect, it } from 'vitest';
import { Random } from '../../emulator/firmware/random.ts';
import { findDeckCard, isCardText, resolveSwipe, splitSwipe } from '../../emulator/reader/cards.ts';
import { resolveOptions } from '../../emulator/reader/options.ts';
import { partsOf } from '../../emulator/reader/parts.ts';
import { EmulatedReader } from '../../emulator/reader/reader.ts';
import { SecureMagError } from '../../protocol/errors.ts';
import { eventsOf, hex, newReader, refusal, VISA } from '../support.ts';

describe('a card', () => {
  it.each([
    [' 4111 1111-1111 1111 ', /a card number, .* --pan/],
    ['4111=4912=1?', /a track 2 with no start sentinel, .* --track2/],
    ['b3782 822463^A^', /a track 1 with no start sentinel, .* --track1/],
    ['#10 A?', /a licence's track 3, .* --track3/],
    ['02 D5 00 80 37 2C', /a reader's secure output, .* "securemag decode"/],
  ])('that is named %j is told how to be given', (text, advice) => {
    expect([isCardText(text), refusal(() => resolveSwipe(text))]).toEqual([true, expect.stringMatching(advice)]);
  });

  it.each([
    'card4111111111111111',
    'x41=49',
    '41=49.yaml',
    'xB41^',
    'x#1?',
    '#1?.yaml',
    `x02${'0'.repeat(14)}`,
    '02A.yaml',
  ])('that is named %j may be a file', (text) => {
    expect([isCardText(text), refusal(() => resolveSwipe(text))]).toEqual([
      false,
      expect.stringMatching(
        text.endsWith('.yaml') ? /\| Only the command and scenarios read card files/ : /\| "securemag cards" lists/,
      ),
    ]);
  });

  it('is found in the deck in any letter case, or read from a pasted swipe', () => {
    expect([findDeckCard(' VISA').name, resolveSwipe('VISA').card.tracks, isCardText(';1?')]).toEqual([
      'visa',
      VISA,
      true,
    ]);
  });

  it.each([
    [{ track2: 1 }, 'BAD_CARD: track2 must be text'],
    [{ track2: '1'.padEnd(1025) }, 'BAD_CARD: track2 must be at most 1024 characters'],
    [{ trak2: '1' }, 'BAD_CARD: The card has an unknown key "trak2"'],
    [';1?'.padEnd(4097), 'TOO_LARGE: The card is over the limit of 4096 characters | Give one swipe.'],
  ])('is refused with the cause (%#)', (card, cause) => expect(refusal(() => resolveSwipe(card))).toContain(cause));

  it('may be just at its limits, and may name its damage alone', () => {
    expect([';1?'.padEnd(4096), { track2: '1'.padEnd(1024) }].map((card) => resolveSwipe(card).card.tracks[1])).toEqual(
      [';1?', ';1?'],
    );
    expect(resolveSwipe({ track2: '1', damage: 'lrc' }).card.damage).toEqual([{ type: 'lrc' }]);
  });

  it('is parted from how it is swiped', () => {
    expect(splitSwipe({ track1: undefined, speed: 9, damage: [] })).toEqual(['visa', { speed: 9, damage: [] }]);
    const { card, motion } = resolveSwipe('visa', { speed: 9, direction: undefined });
    expect([card.damage, motion]).toEqual([[], { direction: 'forward', speed: 9 }]);
    expect(refusal(() => resolveSwipe('visa', 'fast'))).toMatch(/^BAD_CARD: The swipe must be a map/);
  });
});

describe('options', () => {
  it.each([
    [1, /^BAD_OPTION: The set of reader options must be a map/],
    [
      { set: { layout: 'de' } },
      /^BAD_SETTING: The rs232 reader has no setting layout \(24\) \| It exists on these readers: usb, ps2\. Choose/,
    ],
    [{ level: 3, ksn: '629949011900000007FF' }, /^BAD_OPTION: .* 7FFh has more than ten bits .*\| Choose a counter/],
    [{ level: 3, ksn: '62994901190000000003', keyLifetime: 2 }, /^BAD_OPTION: .* last key, 2h \| Choose a lower/],
  ])('%j are refused with a remedy', (options, cause) =>
    expect(refusal(() => new EmulatedReader(options))).toMatch(cause),
  );

  it('take every documented word, and choose a new seed each time', () => {
    const given = { format: 'original', serial: '12345678', clock: 'real', pacing: 'instant', state: 'a.json' };
    expect(resolveOptions(given)).toMatchObject(given);
    expect(new Set([1, 2, 3].map(() => resolveOptions({}).seed)).size).toBe(3);
  });
});

describe('a reader', () => {
  it('says what it sent, and what waits for the clock', () => {
    const messages = [{}, { level: 3 }, { pacing: 'real' }].map((options) => newReader(options).swipe().message);
    expect(messages).toEqual([
      'Sent 81 bytes without encryption.',
      'Sent 230 bytes under KSN 62994901190000000001.',
      'Sent 81 bytes without encryption. They wait for advanceClock.',
    ]);
  });

  it('refuses times that are out of range', async () => {
    const [reader, year] = [newReader(), 366 * 24 * 3_600_000];
    reader.advanceClock(year);
    expect(refusal(() => reader.advanceClock(year + 1))).toContain('Time cannot advance');
    await expect(reader.hostConnected({ timeoutMs: -1 })).rejects.toMatchObject({
      reason: 'timeoutMs cannot be -1',
      fix: 'Give 0 or more milliseconds.',
    });
    await expect(reader.hostConnected({ timeoutMs: 0 })).rejects.toMatchObject({ code: 'TIMEOUT' });
  });

  it('is told from what is none', () => {
    expect([undefined, {}].map((other) => refusal(() => partsOf(other)))).toEqual(
      Array(2).fill('BAD_OPTION: This is not a reader | Give what createReader returned.'),
    );
    expect(refusal(() => newReader().connect())).toContain('no receive function');
  });

  it('counts its keys and the time to its timeout', () => {
    expect([0, 1, 3].map((level) => newReader({ level, keyLifetime: 5 }).status().keysLeft)).toEqual([0, 0, 5]);
    const reader = newReader({ level: 3, keyLifetime: 9 });
    const { clock } = partsOf(reader);
    reader.advanceClock(7);
    reader.authenticate({ seconds: 200 });
    reader.advanceClock(1000);
    expect(reader.status().timeoutMs).toBe(199_000);
    reader.swipe();
    expect([reader.status().timeoutMs, clock.msToNextTimer]).toEqual([null, Infinity]);
    reader.send('52 80 02 00 78');
    reader.close();
    expect(clock.msToNextTimer).toBe(Infinity);
  });

  it.each([
    [{}, '51 01 30', "not in buffered mode, or a wrong length: setting 1A is not '2', buffered mode"],
    [{ set: { reading: 'off' } }, '50 01 30', "NAK: setting 1A is not '2', buffered mode"],
    [{ firmware: '5.28', set: { reading: 'auto-arm' } }, '51 01 30', 'NAK: the reader is armed and has no swipe yet'],
    [{ set: { outputMode: 'opos' } }, '4D 01 31', 'already in POS mode: it is in that mode'],
    [{}, '4D 01 30', 'ACK'],
    [{}, '53 49 01 09', 'NAK: prePan (49) does not take that length or value'],
    [{ level: 2 }, '53 3E 01 5A', 'NAK: pinKey (3E) can be set at level 1 only'],
    [{ level: 3 }, '53 42 01 31', 'NAK: dataBits (42) must stay at 8 once the reader encrypts'],
    [{}, '49 00', 'NAK: it takes no data'],
  ])('with %j says why it answers %s as it does', (options, body, answer) => {
    const reader = newReader(options);
    const events = eventsOf(reader);
    reader.send(body);
    expect(events[0].message.split(' → ')[1]).toBe(answer);
  });

  it('stays at level 2, in clear, until a command names the cipher', () => {
    const reader = newReader({ level: 2 });
    const levelAfter = (body) => [reader.send(body), reader.status().level, reader.swipe().ksn !== null].slice(1);
    expect(['4D 01 31', '53 49 01 06', '53 49 01 05 4C 01 31'].map(levelAfter)).toEqual([
      [2, false],
      [2, false],
      [3, true],
    ]);
  });

  it.each([
    [{}, 'visa', 'green', 2, null],
    [{ beep: 'off' }, 'visa', 'green', 0, null],
    [{}, { track1: 'A', track2: ';E?' }, 'red', 1, null],
    [{}, { track1: '' }, 'red', 0, 'no-data'],
    [{ trackSelection: 't1+t3' }, 'visa', 'red', 1, 'required-track'],
    [{ reading: 'off' }, 'visa', null, 0, 'reading-disabled'],
  ])('with %j shows a swipe of %j as %s, with %d beeps', (set, card, led, beeps, reason) =>
    expect(newReader({ set }).swipe(card)).toMatchObject({ led, beeps, reason }),
  );
});

describe('a reader with storage', () => {
  function stored(memory, options = {}) {
    const storage = { saved: [], load: () => memory, save: (now) => storage.saved.push(now), release() {} };
    return { storage, reader: new EmulatedReader({ state: 'a.json', clock: 'manual', ...options }, () => storage) };
  }
  const memoryOf = (options) => stored(undefined, options).storage.saved[0];

  it('saves when it is new and when its memory changes, and at no other time', () => {
    const { storage, reader } = stored(undefined, { level: 3 });
    reader.send('50 01 30');
    reader.swipe('gift');
    reader.swipe();
    expect([storage.saved.map(({ counter }) => counter), partsOf(reader).restored]).toEqual([[1, 2], false]);
    const again = stored(storage.saved[1], { interface: 'rs232' });
    expect([again.storage.saved, partsOf(again.reader).restored]).toEqual([[], true]);
  });

  it('is at level 0 where its level 4 has run out of keys, and at level 2 whatever the counter', () => {
    const levelOf = (level) => stored({ ...memoryOf({ level }), counter: 3 }, { keyLifetime: 2 }).reader.status().level;
    expect([4, 2].map(levelOf)).toEqual([0, 2]);
  });

  it.each([
    [{ interface: 'ps2' }, { interface: 'usb-hid' }, /^BAD_OPTION: .* a\.json is of a ps2 reader, .*\| Leave the/],
    [{ firmware: '5.28', set: { editSend: 'x' } }, {}, /^BAD_SETTING: The state file a\.json: Firmware 3\.19 cannot/],
  ])('refuses the memory of %j as %j', (made, options, cause) =>
    expect(refusal(() => stored(memoryOf(made), options))).toMatch(cause),
  );

  it('reports a disk that fails for a command or a timeout, and passes on any other error', () => {
    const { storage, reader } = stored(undefined, { level: 3 });
    const failWith = (error) => {
      storage.save = () => {
        throw error;
      };
    };
    reader.authenticate({ seconds: 120 });
    const events = eventsOf(reader);
    failWith(new SecureMagError('STATE_UNWRITABLE', 'No room', ''));
    reader.advanceClock(120_000);
    expect(hex(reader.send('53 49 01 06'))).toBe('15');
    expect(events.filter(({ type }) => type === 'error').map(({ message }) => message)).toEqual(['No room', 'No room']);
    expect(events.at(-1).message).toMatch(/NAK: the state file could not be written$/);
    for (const error of [
      new SecureMagError('INTERNAL', 'ours', ''),
      Object.assign(new Error('other'), { code: 'STATE_UNWRITABLE' }),
    ]) {
      failWith(error);
      expect(() => reader.send('53 49 01 06')).toThrow(error);
    }
  });
});

it('draws numbers that depend on the seed and the purpose, and on nothing else', () => {
  const draws = ([seed, purpose]) => {
    const random = new Random(seed, purpose);
    return Array.from({ length: 40 }, () => random.below(4)).join('');
  };
  const [first, again, ...others] = [
    [1, 'a'],
    [1, 'a'],
    [2, 'a'],
    [1, 'b'],
  ].map(draws);
  expect([again, others.includes(first), [...new Set(first)].sort().join('')]).toEqual([first, false, '0123']);
});
