import { createCipheriv, createDecipheriv } from 'node:crypto';
import Dukpt from 'dukpt';
import { describe, expect, it } from 'vitest';
import { decode } from '../../emulator/decoder/decode.ts';
import { changeSettings, converse, injectKeys } from '../../protocol/host/dialogues.ts';
import { commandMac } from '../../protocol/security/mac.ts';
import { attach, BDK, bytes, dataReply, eventsOf, framed, hex, newReader, spaced } from '../support.ts';

/** The transaction key, from npm dukpt's PIN variant. */
const keyOf = (ksn) =>
  bytes(new Dukpt(BDK, ksn, 'pinkey')._sessionKey).map((byte, index) => (index % 8 === 7 ? byte ^ 0xff : byte));

/** Manual 10.7, written again with no code of the product. */
function session(options = { level: 4 }) {
  const reader = newReader(options);
  const { ask } = attach(reader);
  let key = Buffer.alloc(0);
  let clear = Buffer.alloc(0);
  const sealed = (...data) =>
    hex(
      createCipheriv(
        'des-ede',
        key.map((byte) => byte ^ 0x3c),
        null,
      ).update(Buffer.of(...data)),
    );
  return {
    reader,
    ask,
    challenge(seconds = 120) {
      const reply = bytes(ask(Buffer.of(0x52, 0x80, 2, seconds >> 8, seconds)));
      key = keyOf(hex(reply.subarray(2, 12)));
      clear = createDecipheriv(
        'des-ede',
        key.map((byte) => byte ^ 0xf0),
        null,
      )
        .setAutoPadding(false)
        .update(reply.subarray(12, 28));
      expect([reply.length, clear.subarray(6, 8)]).toEqual([30, reply.subarray(10, 12)]);
      return hex(clear);
    },
    activate: (seconds = 0, id = '') =>
      ask(`53 82 ${id ? '10' : '08'} ${sealed(...clear.subarray(0, 6), seconds >> 8, seconds, ...bytes(id))}`),
    answerWith: (id) => bytes(sealed(...clear.subarray(0, 6), 0, 0, ...id)),
    deactivate: (flag, id = '83') => ask(`53 ${id} 08 ${sealed(...clear.subarray(8, 15), flag)}`),
    /** The reader state, the pre-condition and the end of the KSN. */
    status: () => `${ask('52 83').slice(-11, -6)} #${ask('52 51').slice(-8, -6)}`,
  };
}

describe('authentication (10.7)', () => {
  it('takes level 3 to level 4, and allows one swipe with the session ID', () => {
    const { reader, challenge, activate, status } = session({ level: 3 });
    expect(status()).toBe('00 00 #01');
    challenge();
    expect([status(), reader.status().level]).toEqual(['01 00 #01', 3]);
    expect([activate(0, '0102030405060708'), status(), reader.status().level]).toEqual(['06', '02 01 #01', 4]);
    expect([decode(reader.swipe().bytes)[0].sessionId, status(), reader.swipe().reason, status()]).toEqual([
      '0102030405060708',
      '00 02 #02',
      'not-authenticated',
      '00 02 #02',
    ]);
    challenge();
    activate();
    expect(decode(reader.swipe().bytes)[0].sessionId).toBe('0102030405060708');
  });

  it('takes 16 bytes after the length 08 that the manual prints, whatever byte the session ID starts with', () => {
    for (const first of [0x03, 0x02, 0x41]) {
      const { reader, ask, challenge, answerWith } = session();
      challenge();
      const ids = Array.from({ length: 4096 }, (_, number) => Buffer.of(1, 2, 3, 4, 5, 6, number >> 8, number));
      const id = ids.find((each) => answerWith(each)[8] === first);
      expect(ask(`53 82 08 ${hex(answerWith(id))}`)).toBe('06');
      expect(decode(reader.swipe().bytes)[0].sessionId).toBe(hex(id));
    }
  });

  it('refuses 8 bytes with a wrong LRC, or 9, once no more have come for a second, and keeps the challenge', () => {
    const { reader, challenge, activate, answerWith } = session();
    const { write, take } = attach(reader);
    challenge();
    const frame = framed(`53 82 08 ${hex(answerWith([]))}`);
    for (const bad of [frame.fill(frame[13] ^ 1, 13), framed('53 82 08 0000000000000000 18')]) {
      expect(write(bad)).toBe('');
      reader.advanceClock(1000);
      expect(spaced(take())).toBe('15');
    }
    expect(activate()).toBe('06');
  });

  it('has a session ID of FF after power-up, which 54 sets and never reads', () => {
    const reader = newReader({ level: 4 });
    const ask = (body) => spaced(reader.send(body));
    const swipedId = () => reader.authenticate() ?? decode(reader.swipe().bytes)[0].sessionId;
    expect([swipedId(), ask('53 54 08 0102030405060708'), swipedId()]).toEqual([
      'FF'.repeat(8),
      '06',
      '0102030405060708',
    ]);
    expect([ask('52 54'), ask('52 1F').includes('01 02 03 04')]).toEqual(['15', false]);
    reader.powerCycle();
    expect(swipedId()).toBe('FF'.repeat(8));
  });

  it('makes new challenges each time, and the same ones for a seed', () => {
    const { challenge } = session();
    const [first, second] = [challenge(), challenge()];
    expect([first === second, session().challenge() === first, first.slice(0, 12) === first.slice(16, 28)]).toEqual([
      false,
      true,
      false,
    ]);
  });

  it.each([
    ['gift', '00 02 #02'],
    ['damaged', '00 03 #02'],
    ['scratched', '00 03 #02'],
  ])('ends with a swipe of %s, which costs one key', (card, after) => {
    const { reader, challenge, activate, status } = session();
    challenge();
    activate();
    reader.swipe(card);
    expect(status()).toBe(after);
  });

  it('advances the KSN on a wrong answer, and not on a late one', () => {
    const { reader, ask, challenge, activate, status } = session();
    challenge();
    expect([ask(`53 82 08 ${'00'.repeat(8)}`), status(), activate(), status()]).toEqual([
      '15',
      '00 04 #02',
      '15',
      '00 04 #02',
    ]);
    challenge();
    reader.advanceClock(120_000);
    expect([activate(), status()]).toEqual(['15', '00 06 #02']);
  });

  it.each([
    [1, 120],
    [121, 121],
    [3600, 3600],
    [9999, 3600],
  ])('takes a limit of %d s as %d s', (asked, limit) => {
    const { reader, challenge, activate, status } = session();
    const around = () => [limit * 1000 - 1, 1].map((ms) => reader.advanceClock(ms) ?? status());
    challenge(asked);
    expect([reader.status().timeoutMs, ...around()]).toEqual([limit * 1000, '01 00 #01', '00 06 #01']);
    challenge();
    activate(asked);
    expect(around()).toEqual(['02 01 #01', '00 07 #02']);
  });

  it('waits for ever on a limit of 0, and starts the time again with a new challenge', () => {
    const { reader, challenge, activate, status } = session();
    for (const _ of [1, 2]) {
      challenge();
      reader.advanceClock(100_000);
    }
    expect([activate(0), reader.advanceClock(9_000_000) ?? status(), reader.status().timeoutMs]).toEqual([
      '06',
      '02 01 #01',
      null,
    ]);
  });

  it.each([
    [0, '83', '06', '00 01 #01'],
    [1, '83', '06', '00 01 #02'],
    [1, '81', '06', '00 01 #02'],
    [2, '83', '15', '02 05 #01'],
  ])('deactivates with flag %d through %s', (flag, id, reply, after) => {
    const { challenge, activate, deactivate, status } = session();
    challenge();
    activate();
    expect([deactivate(flag, id), status()]).toEqual([reply, after]);
  });

  it('drops the challenges at level 3 only when a swipe uses their key', () => {
    const { reader, challenge, status } = session({ level: 3 });
    challenge();
    expect(['gift', 'visa'].map((card) => reader.swipe(card) && status())).toEqual(['01 02 #01', '00 02 #02']);
    for (const options of [{ level: 4 }, { level: 3, set: { reading: 'buffered' } }]) {
      const other = session(options);
      other.challenge();
      expect(other.reader.swipe() && other.status()).toBe('01 00 #01');
    }
    const armed = session({ level: 3, set: { reading: 'buffered' } });
    armed.ask('50 01 30');
    armed.challenge();
    expect(armed.reader.swipe() && armed.status()).toBe('00 02 #02');
  });

  it('is not ended by a card that the reader ignores', () => {
    const { reader, challenge, activate, status } = session({ level: 4, set: { reading: 'buffered' } });
    challenge();
    activate();
    expect(reader.swipe() && status()).toBe('02 01 #01');
  });

  it('works under a fixed key, which never advances', () => {
    const reader = newReader({ level: 3, ipek: BDK, set: { keyManagement: 'fixed' } });
    reader.authenticate();
    reader.swipe('gift');
    expect(reader.status()).toMatchObject({ level: 4, keysLeft: 1_000_000 });
  });
});

describe('the level 4 MAC', () => {
  const withMac = (body) => Buffer.concat([bytes(body), commandMac(keyOf('62994901190000000001'), bytes(body))]);

  it('is asked of setting commands only, and only at level 4 with requireMac', () => {
    const { reader, ask, challenge, activate } = session({ level: 3, requireMac: true });
    const events = eventsOf(reader);
    expect(ask('53 49 01 05')).toBe('06');
    challenge();
    activate();
    challenge();
    expect([activate(), ask('53 49 01 06'), ask('53 18'), ask('53 49 01 06 00 00 00 00'), ask('52 49')]).toEqual([
      '06',
      '15',
      '15',
      '15',
      dataReply('49 01 05'),
    ]);
    expect(events.at(-2).message).toContain('its MAC is missing or wrong');
    expect([ask(withMac('53 18')), ask(withMac('53 49 01 06 4A 01 03')), ask('52 49')]).toEqual([
      '06',
      '06',
      dataReply('49 01 06'),
    ]);
    converse(changeSettings({ prePan: 2 }, {}), (body) => reader.send(body));
    expect([ask('52 49'), session().ask('53 49 01 06')]).toEqual([dataReply('49 01 02'), '06']);
  });

  it('may hold any bytes, 03 among them', () => {
    const { ask, reader } = session({ level: 4, requireMac: true });
    const commands = Array.from({ length: 768 }, (_, index) =>
      withMac(`53 ${['17', '21', '61'][index >> 8]} 01 ${hex([index & 0xff])}`),
    );
    expect(commands.filter((body) => body.subarray(-4).includes(3)).length).toBeGreaterThan(5);
    expect(new Set(commands.map(ask))).toEqual(new Set(['06']));
    const [first] = commands;
    expect(attach(reader).write(Buffer.of(2, ...first, 3, 0))).toBe('15');
  });
});

describe('the end of the keys', () => {
  it.each([3, 4])('is level 0, from which new keys lead back to level %d', (level) => {
    const reader = newReader({ level, keyLifetime: 2 });
    const swipe = () => (level === 4 && reader.status().level ? reader.authenticate() : undefined) ?? reader.swipe();
    expect([swipe().sent, swipe().sent, swipe().reason, reader.swipe('gift').reason]).toEqual([
      true,
      true,
      'out-of-keys',
      'out-of-keys',
    ]);
    expect([reader.status().level, reader.status().ksn, hex(reader.send('52 80 02 00 78'))]).toEqual([
      0,
      '62994901190000000002',
      '15',
    ]);
    converse(injectKeys({}), (body) => reader.send(body));
    expect(reader.status()).toMatchObject({ level, keysLeft: 2, ksn: '62994901190000000001' });
  });

  it.each([
    [1_000_000, '1C622B'],
    [1_048_575, '1FF800'],
  ])('comes after %d keys, at counter %s', (keyLifetime, counter) => {
    const reader = newReader({ level: 3, keyLifetime, ksn: `62994901190000${counter}` });
    expect([reader.status().keysLeft, reader.swipe().sent, reader.status().level]).toEqual([1, true, 0]);
  });
});
