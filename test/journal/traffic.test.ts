import { expect, it, onTestFinished, vi } from 'vitest';
import { attach, newReader } from '../support.ts';

it.each([
  [{ interface: 'usb-keyboard', level: 3 }, true],
  [{ interface: 'ps2', level: 3 }, true],
  [{ interface: 'usb-keyboard', level: 3, set: { postamble: '\r' } }, false],
  [{ interface: 'usb-keyboard' }, false],
  [{ level: 3 }, false],
])("a failed test's hint for %j names postamble: %s", (options, named) => {
  const reader = newReader(options);
  attach(reader);
  reader.swipe('visa');
  expect(reader.traffic().includes("postamble: '\\r'")).toBe(named);
});

it.each([
  ['rs232', /^No POS was connected.*the state ready/],
  ['usb-keyboard', /^No POS was connected.*typeSwipe.*typed +%B4111111111111111\^/s],
])('says that a swipe on %s reached nobody', (name, hint) => {
  const reader = newReader({ interface: name });
  expect(reader.traffic()).toContain('no POS connected, and no card was swiped');
  reader.swipe('visa');
  expect(reader.traffic()).toMatch(hint);
});

it('gives the seed and its use, the local time of day, and who sent each command', () => {
  vi.useFakeTimers({ now: new Date(2031, 4, 6, 14, 3, 22, 7) });
  onTestFinished(() => vi.useRealTimers());
  const reader = newReader({ seed: 42 });
  reader.send('49');
  attach(reader).ask('52 7E');
  expect(reader.traffic().split('\n')).toEqual([
    expect.stringMatching(/^SecureMag traffic \(seed 42\), with times in GMT[+-]\d{4}\..*SECUREMAG_SEED=42\.$/),
    "14:03:22.007 operator's command: reset → ACK",
    '               test   → 02 49 03 48',
    '               reader → 06',
    '14:03:22.007 host: A host connected',
    expect.stringMatching(/^14:03:22.007 command: get securityLevel \(7E\) → ACK/),
    '               host   → 02 52 7E 03 2D',
    '               reader → 06 02 7E 01 31 03 4F',
  ]);
});

it.each([
  [/waits for reader\.advanceClock/, (reader) => reader.addFault({ type: 'delay' })],
  [/holding it back with flow control/, (_, host) => host.write('13')],
])("still says what output waited for after a test's clean-up: %s", (hint, hold) => {
  const reader = newReader();
  const host = attach(reader);
  hold(reader, host);
  reader.swipe();
  host.connection.close();
  reader.close();
  expect(reader.traffic()).toMatch(hint);
});

it('says what became of each swipe, and gives the warnings', () => {
  const reader = newReader();
  reader.swipe();
  attach(reader);
  reader.swipe();
  reader.unplug();
  reader.swipe();
  const traffic = reader.traffic();
  expect(traffic).toMatch(/^Warning swipe-not-delivered: Swipe 1 /m);
  expect(traffic.match(/^\S+ swipe: .*/gm)).toEqual([
    expect.stringContaining('Swipe 1 reached nobody'),
    expect.stringContaining('Swipe 2 was delivered'),
    expect.not.stringContaining('Swipe 3'),
  ]);
});

it('marks only the entries that took turns', () => {
  const reader = newReader();
  const host = attach(reader);
  for (const body of ['49', '52 7E', '52 11', '52 7E', '52 11']) host.ask(body);
  expect(reader.traffic().match(/(\| )?command:/g)).toEqual(['command:', '| command:', '| command:']);
});

it('shows the start of a very long typed swipe', () => {
  const reader = newReader({ interface: 'usb-keyboard' });
  reader.play(`%${'z'.repeat(2100)}?`);
  expect(reader.traffic()).toMatch(/typed +%z{100}/);
});

it('tells of advanceClock only where a swipe waits for it', () => {
  const messages = ['instant', 'real'].map((pacing) => newReader({ pacing }).swipe().message);
  expect(messages.map((message) => message.includes('advanceClock'))).toEqual([false, true]);
});
