import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runScenarios } from '../../emulator/index.ts';
import { resetReader } from '../../emulator/reader/reset.ts';
import { attach, eventsOf, fileWith, framed, newReader, refusal, scratch, VISA_TEXT } from '../support.ts';

const LEVEL_REPLY = '06 02 7E 01 31 03 4F';

describe('pacing', () => {
  it('sends 96 bytes in 100 ms at 9600 baud', () => {
    const reader = newReader({ level: 3, pacing: 'real' });
    const { take } = attach(reader);
    reader.swipe();
    expect([0, 100, 100, 100].map((ms) => (reader.advanceClock(ms) ?? take()).length)).toEqual([0, 96, 96, 38]);
  });

  it('never puts a reply in the middle of a swipe', () => {
    const reader = newReader({ pacing: 'real' });
    const { connection, take } = attach(reader);
    reader.swipe();
    reader.advanceClock(10);
    connection.write(framed('49'));
    reader.advanceClock(1000);
    expect(take().toString()).toBe(`${VISA_TEXT}\x06`);
  });

  it('stops in mid-swipe for XOFF and loses nothing', () => {
    const reader = newReader({ pacing: 'real' });
    const { connection, reads, take } = attach(reader);
    reader.swipe();
    reader.advanceClock(25);
    connection.write('13');
    reader.advanceClock(5000);
    expect(Buffer.concat(reads)).toHaveLength(24);
    connection.write('11');
    reader.advanceClock(1000);
    expect(take().toString()).toBe(VISA_TEXT);
  });
});

describe('line settings', () => {
  it('that differ give garbage both ways, and the log says why', () => {
    const reader = newReader();
    const events = eventsOf(reader);
    const { ask, take } = attach(reader, { serialFormat: () => ({ baud: 19200 }) });
    expect(ask('52 7E')).toBe('');
    reader.swipe();
    expect(take().toString()).not.toContain('4111');
    expect(events.filter(({ message }) => message.includes('19200 8N1 but the reader is at 9600 8N1'))).toHaveLength(1);
  });

  it('change after the ACK', () => {
    const format = { baud: 9600 };
    const { ask } = attach(newReader(), { serialFormat: () => format });
    expect([ask('53 41 01 39'), ask('52 7E')]).toEqual(['06', '']);
    format.baud = 115200;
    expect(ask('52 7E')).toBe(LEVEL_REPLY);
  });
});

describe('hosts', () => {
  it('all get a swipe, and only the asker a reply', () => {
    const reader = newReader();
    const [one, two] = [attach(reader), attach(reader)];
    expect([one.ask('52 7E'), two.take().length]).toEqual([LEVEL_REPLY, 0]);
    reader.swipe();
    expect([one.take().toString(), two.take().toString()]).toEqual([VISA_TEXT, VISA_TEXT]);
  });

  it('cannot queue output without bound by holding the line, and no key is wasted', () => {
    const reader = newReader({ level: 3 });
    const { write, connection } = attach(reader);
    write('13');
    const reasons = Array.from({ length: 1100 }, () => reader.swipe().reason);
    expect([reasons.indexOf('busy'), reader.status().keysLeft]).toEqual([1024, 1_000_000 - 1024]);
    connection.close();
    expect(attach(reader).ask('49')).toBe('06');
  });

  it('are hung up on by an unplug, and refused until the reader is back', () => {
    const reader = newReader();
    let hungUp = 0;
    attach(reader, { hangUp: () => hungUp++ });
    reader.unplug();
    expect([hungUp, reader.swipe().reason, refusal(() => attach(reader))]).toEqual([
      1,
      'unplugged',
      expect.stringMatching(/^DISCONNECTED/),
    ]);
    reader.plugIn();
    expect(attach(reader).ask('52 7E')).toBe(LEVEL_REPLY);
  });
});

describe('while a swipe is going out', () => {
  it('with real pacing, no card is taken and no key is spent', () => {
    const reader = newReader({ level: 3, pacing: 'real' });
    const { take } = attach(reader);
    reader.swipe();
    // 230 bytes take 239.6 ms at 9600 baud.
    reader.advanceClock(239);
    expect(reader.swipe()).toMatchObject({ sent: false, reason: 'busy', ksn: null, led: null, beeps: 0 });
    reader.advanceClock(1);
    expect([take().length, reader.swipe().ksn]).toEqual([230, '62994901190000000002']);
  });

  it('with instant pacing, the next one queues behind it', () => {
    const reader = newReader();
    const { take } = attach(reader);
    reader.addFault({ type: 'delay', ms: 10, count: 1 });
    expect([reader.swipe().sent, reader.swipe().sent]).toEqual([true, true]);
    reader.advanceClock(10);
    expect(String(take())).toBe(VISA_TEXT + VISA_TEXT);
  });

  it('a host that connects gets none of it', () => {
    const reader = newReader({ pacing: 'real' });
    reader.swipe();
    reader.advanceClock(10);
    const { take } = attach(reader);
    reader.advanceClock(1000);
    expect(take()).toHaveLength(0);
  });

  it.each([
    ['waits for the green LED', '', 'none'],
    ['may swipe too early on purpose', ', early: true', 'busy'],
  ])('a scenario %s', async (_, early, reason) => {
    const steps = `[swipe: visa, swipe: { card: amex${early} }, expect: { result: { reason: ${reason} } }]`;
    const file = fileWith('a.yaml', `reader: { pacing: real }\nsteps: ${steps}`);
    expect(await runScenarios(file)).toMatchObject([{ failures: [] }]);
  });
});

describe('written', () => {
  it('is false while output waits for the manual clock, and true afterwards', async () => {
    const reader = newReader({ pacing: 'real' });
    attach(reader);
    expect(reader.swipe().message).toContain('wait for advanceClock');
    expect(await reader.written()).toBe(false);
    reader.advanceClock(1000);
    expect(await reader.written()).toBe(true);
  });

  it('forgets a loss at the next swipe', async () => {
    const reader = newReader();
    attach(reader);
    reader.addFault({ type: 'power-loss', count: 1 });
    const outcomes = [];
    for (const card of ['visa', 'amex']) outcomes.push(reader.swipe(card) && (await reader.written()));
    expect(outcomes).toEqual([false, true]);
  });
});

describe('hostConnected', () => {
  it('waits for a host, and gives up at its time limit or when the reader closes', async () => {
    const reader = newReader();
    await expect(reader.hostConnected({ timeoutMs: 1 })).rejects.toMatchObject({ code: 'TIMEOUT' });
    await expect(reader.hostConnected({ timeoutMs: -1 })).rejects.toMatchObject({ code: 'BAD_OPTION' });
    const waiting = reader.hostConnected({ timeoutMs: 60_000 });
    await new Promise(setImmediate);
    const { connection } = attach(reader);
    await waiting;
    connection.close();
    const forEver = reader.hostConnected();
    await new Promise(setImmediate);
    reader.close();
    await expect(forEver).rejects.toMatchObject({ code: 'READER_CLOSED' });
  });
});

it.each(['rs232', 'usb-keyboard', 'ps2', 'usb-hid'])('keeps a message on %s within 512 KiB, and says so', (name) => {
  const reader = newReader({ interface: name, level: 3 });
  const events = eventsOf(reader);
  for (let count = 0; count < 20; count++) reader.addFault({ type: 'duplicate', whole: true });
  const { length } = reader.swipe().bytes;
  expect([length > 256 * 1024, length <= 512 * 1024]).toEqual([true, true]);
  expect(events.filter(({ message }) => message.includes('at most 512 KiB'))).toHaveLength(1);
});

describe('a reset', () => {
  it('brings back the same keys, settings and random choices, and keeps the hosts', () => {
    const reader = newReader({ level: 3 });
    const { ask } = attach(reader);
    const run = () => {
      reader.addFault({ type: 'flip' });
      return [reader.status(), ask('52 80 02 00 78'), reader.swipe().bytes, ask('53 49 01 06')];
    };
    const first = run();
    resetReader(reader);
    expect(run()).toEqual(first);
  });

  it('is refused with a state file, whose KSNs would be used again', () => {
    expect(refusal(() => resetReader(newReader({ state: join(scratch(), 'state.json') })))).toMatch(/^REFUSED/);
  });
});

it.each([
  { type: 'drop', whole: true },
  { type: 'unplug', at: 0 },
])('names the fault %j, and not the card, as the reason that nothing was sent', (fault) => {
  const reader = newReader();
  reader.addFault(fault);
  expect(reader.swipe()).toMatchObject({ sent: false, message: 'A fault left nothing to send.' });
});

it('takes what a host writes as an ArrayBuffer', () =>
  expect(attach(newReader()).write(Uint8Array.of(0x02, 0x49, 0x03, 0x48).buffer)).toBe('06'));

it("shows a PS/2 keyboard command's reply in the traffic", () => {
  const reader = newReader({ interface: 'ps2' });
  attach(reader).write('F4');
  expect(reader.traffic()).toMatch(/keyboard command.* → FA$/m);
});
