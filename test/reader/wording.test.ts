import { describe, expect, it } from 'vitest';
import { ManualClock } from '../../emulator/firmware/clock.ts';
import { splitSwipe } from '../../emulator/reader/cards.ts';
import { READER_OPTIONS } from '../../emulator/reader/options.ts';
import { checkDocument, option } from '../../protocol/options.ts';
import { SETTINGS } from '../../protocol/settings/table.ts';
import { scenarioJsonSchema } from '../docs/scenario-schema.ts';
import { attach, eventsOf, newReader, refusal } from '../support.ts';

const isWords = (text) => /\w+,? \S+/.test(text ?? '');

describe('help text', () => {
  it('explains every setting', () => {
    expect(Object.keys(SETTINGS).filter((name) => !SETTINGS[name].about)).toEqual([]);
  });

  it('explains every option', () => {
    expect(Object.keys(READER_OPTIONS).filter((name) => !isWords(READER_OPTIONS[name].help))).toEqual([]);
  });

  it('is nowhere empty in the schema of scenarios', () => {
    const texts = [...JSON.stringify(scenarioJsonSchema()).matchAll(/"description":"(.*?)"/g)].map(([, text]) => text);
    expect(texts.length).toBeGreaterThan(30);
    expect(texts).not.toContain('');
  });
});

describe('events', () => {
  it.each([
    ['power', 'The power was cycled', (reader) => reader.powerCycle()],
    ['power', 'The reader was unplugged', (reader) => reader.unplug()],
    ['power', 'The reader was plugged in', (reader) => [reader.unplug(), reader.plugIn()]],
    ['clock', 'The clock moved on 5 ms', (reader) => reader.advanceClock(5)],
    ['fault', 'A flip fault is set', (reader) => reader.addFault({ type: 'flip' })],
    ['fault', 'The flip fault was applied to a swipe', (reader) => [reader.addFault({ type: 'flip' }), reader.swipe()]],
    [
      'fault',
      'The nak fault was applied to a command',
      (reader) => [reader.addFault({ type: 'nak' }), reader.send('49')],
    ],
    ['fault', 'All faults are cleared', (reader) => reader.clearFaults()],
    ['line', 'Caps Lock is on and Num Lock is off', (reader) => reader.setLocks({ capsLock: true, numLock: false })],
    ['line', 'Caps Lock is off and Num Lock is on', (reader) => reader.setLocks({ capsLock: false, numLock: true })],
    ['line', 'The host sent XOFF: output is paused', (reader) => attach(reader).write('13')],
    ['line', 'The host sent XON: output resumes', (reader) => attach(reader).write('13 11')],
    ['host', 'A host disconnected', (reader) => attach(reader).connection.close()],
    ['junk', 'Ignored 2 bytes outside a frame', (reader) => attach(reader).write('41 42')],
    ['state', 'Buffer direct → disarmed', (reader) => reader.send('53 1A 01 32')],
    ['state', /^Level 3 → 4; Authentication \w+ → authenticated \(\S+\)$/, (reader) => reader.authenticate()],
  ])('of type %s say %s', (type, words, act) => {
    const reader = newReader({ level: 3 });
    const events = eventsOf(reader);
    act(reader);
    const message = typeof words === 'string' ? words : expect.stringMatching(words);
    expect(events).toContainEqual(expect.objectContaining({ type, message }));
  });

  it('tell of no change of state where there is none', () => {
    const reader = newReader();
    const events = eventsOf(reader);
    reader.send('52 7E');
    expect(events.map(({ type }) => type)).toEqual(['command']);
  });
});

describe('a mistake', () => {
  it.each([
    [/^BAD_FAULT: The fault must be a map/, (reader) => reader.addFault(1)],
    [
      /^TOO_LARGE: A reader holds at most 100 faults/,
      (reader) => [...Array(101)].map(() => reader.addFault({ type: 'nak' })),
    ],
    [/^BAD_CARD: The card must be a map/, (reader) => reader.swipe(1)],
    [/^BAD_CARD: A swipe has both a card and tracks/, () => splitSwipe({ card: 'visa', track2: '1' })],
    [/^BAD_OPTION: The host has no receive function/, (reader) => reader.connect({})],
    [/^BAD_OPTION: Time cannot advance by -1 ms/, (reader) => reader.advanceClock(-1)],
    [/^CLOCK_NOT_MANUAL: .* real clock/, () => newReader({ clock: 'real' }).advanceClock(1)],
    [/^READER_CLOSED: The reader is closed/, (reader) => [reader.close(), reader.advanceClock(1)]],
  ])('is named %s, with a remedy', (cause, act) => {
    const said = refusal(() => act(newReader()));
    expect(said).toMatch(cause);
    expect(said).toMatch(/\| [A-Z].+\.$/);
  });
});

describe('values as people write them', () => {
  const schema = option.fields({
    keyCount: option.whole(-100, 10_000),
    on: option.flag(),
    side: option.word(['left']),
  });
  const parse = (value) => checkDocument(schema, value, 'It', 'BAD_OPTION');

  it.each(Object.entries({ ' 12 ': 12, '1_000': 1000, '-3': -3, '2.0': 2, '.50e2': 50, '1E03': 1000, '0x1F': 31 }))(
    'take %j as %d, under any spelling of the key',
    (text, keyCount) => expect(parse({ 'KEY-count': text, on: null })).toEqual({ keyCount }),
  );

  it.each(Object.entries({ ' Yes ': true, true: true, ON: true, no: false, false: false, off: false }))(
    'take %j as %s',
    (text, on) => expect(parse({ on: text })).toEqual({ on }),
  );

  it.each([
    [{ keyCount: '1x' }, 'keyCount must be a whole number, not "1x" | Correct the value.'],
    [{ keyCount: 'x1' }, 'keyCount must be a whole number, not "x1"'],
    [{ keyCount: 1.5 }, 'keyCount must be a whole number, not "1.5"'],
    [{ keyCount: [] }, 'keyCount must be a whole number, not a list'],
    [{ keyCount: 10_001 }, 'keyCount must be at most 10000, not "10001" | Keep within that limit.'],
    [{ keyCount: -101 }, 'keyCount must be at least -100'],
    [{ on: {} }, 'on must be true or false, not a map'],
    [{ side: 'lefd' }, 'side cannot be "lefd" | Did you mean "left"?'],
    [{ keyCount: 1, 'key-count': 2 }, 'It has an unknown key "key-count"'],
  ])('refuse %j', (value, words) => expect(refusal(() => parse(value))).toContain(`BAD_OPTION: ${words}`));
});

it('fires the timers of the manual clock in order, each at its own time', () => {
  const clock = new ManualClock();
  const fired = [];
  for (const ms of [30, 10, 20, 31]) clock.after(ms, () => fired.push(clock.now()));
  clock.after(15, () => fired.push('cancelled')).cancel();
  expect(clock.msToNextTimer).toBe(10);
  clock.advance(30);
  expect([fired, clock.msToNextTimer]).toEqual([[10, 20, 30], 1]);
});
