import { describe, expect, it } from 'vitest';
import { attach, eventsOf, framed, newReader, refusal, VISA_TEXT } from '../support.ts';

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
