import { describe, expect, it } from 'vitest';
import { addTap } from '../../emulator/line/tap.ts';
import { partsOf } from '../../emulator/reader/parts.ts';
import { swipePatiently } from '../../emulator/reader/patient-swipe.ts';
import { resetReader } from '../../emulator/reader/reset.ts';
import { UNTIL_STATES } from '../../emulator/reader/types.ts';
import { attach, eventsOf, framed, newReader, refusal, VISA_TEXT } from '../support.ts';

async function statesOf(reader) {
  const results = await Promise.allSettled(UNTIL_STATES.map((state) => reader.until(state, { timeoutMs: 0 })));
  return UNTIL_STATES.filter((_, index) => results[index].status === 'fulfilled').join(' ');
}
const nextTurn = () => new Promise(setImmediate);

describe('until', () => {
  it('follows a buffered level 4 sale', async () => {
    const reader = newReader({ level: 4, set: { reading: 'buffered' } });
    expect(await statesOf(reader)).toBe('disconnected');
    const host = attach(reader);
    host.ask('50 01 30');
    expect(await statesOf(reader)).toBe('connected armed');
    reader.authenticate();
    expect(await statesOf(reader)).toBe('connected armed authenticated ready new-host');
    reader.swipe();
    expect(await statesOf(reader)).toBe('connected');
    host.ask('50 01 30');
    reader.authenticate();
    expect(await statesOf(reader)).toBe('connected armed authenticated ready');
  });

  it('is not ready while a swipe is going out', async () => {
    const reader = newReader({ pacing: 'real' });
    attach(reader);
    reader.swipe();
    expect(await statesOf(reader)).toBe('connected');
    reader.advanceClock(1000);
    expect(await statesOf(reader)).toBe('connected ready');
  });

  it('is not ready while a PS/2 host has disabled the keyboard', async () => {
    const reader = newReader({ interface: 'ps2' });
    const host = attach(reader);
    host.write('F5');
    expect(await statesOf(reader)).toBe('connected');
    host.write('F4');
    expect(await statesOf(reader)).toBe('connected ready new-host');
  });

  it('takes a host for new until it has read a swipe from the buffer', async () => {
    const reader = newReader({ set: { reading: 'buffered' } });
    reader.send('50 01 30');
    reader.swipe();
    const [first, second] = [attach(reader), attach(reader)];
    first.ask('51 01 30');
    first.ask('50 01 30');
    expect(await statesOf(reader)).toContain('new-host');
    second.connection.close();
    expect(await statesOf(reader)).toBe('connected armed ready');
  });

  it('gives up as soon as a wait that has begun is aborted', async () => {
    const [reader, controller] = [newReader(), new AbortController()];
    const waiting = reader.until('armed', { signal: controller.signal, timeoutMs: Infinity });
    await nextTurn();
    controller.abort();
    await expect(waiting).rejects.toMatchObject({ code: 'DISCONNECTED' });
    expect(reader.traffic()).not.toContain('still waiting');
  });

  it('says what state the reader was in', async () => {
    const reader = newReader({ set: { reading: 'buffered' } });
    attach(reader);
    await expect(reader.until('ready', { timeoutMs: 1 })).rejects.toMatchObject({
      code: 'TIMEOUT',
      reason: expect.stringMatching(/state ready within 1 ms.*1 host.*buffer is disarmed.*not armed/),
    });
  });

  it.each([
    ['REFUSED', resetReader],
    ['READER_CLOSED', (reader) => reader.close()],
    ['DISCONNECTED', (_, controller) => controller.abort()],
  ])('ends with %s', async (code, end) => {
    const [reader, controller] = [newReader(), new AbortController()];
    const waiting = reader.until('armed', { signal: controller.signal });
    end(reader, controller);
    await expect(waiting).rejects.toMatchObject({ code });
  });

  it.each([['redy'], [undefined], ['ready', 5000], ['ready', { timeout: 5 }], ['ready', { signal: 1 }]])(
    'refuses %j, %j',
    (...given) => expect(newReader().until(...given)).rejects.toMatchObject({ code: 'BAD_OPTION' }),
  );
});

describe('a swipe with when', () => {
  it('gives each sale to its own connection, though all are asked for at once', async () => {
    const reader = newReader();
    const swipes = Array.from({ length: 5 }, () => swipePatiently(reader, 'visa', undefined, { when: 'new-host' }));
    for (const _ of swipes) {
      const host = attach(reader);
      await nextTurn();
      expect(host.take().toString()).toBe(VISA_TEXT);
      host.connection.close();
    }
    expect([(await Promise.all(swipes)).map(({ hosts }) => hosts), reader.warnings()]).toEqual([[1, 1, 1, 1, 1], []]);
  });

  it('is the only kind that takes a timeoutMs', () =>
    expect(swipePatiently(newReader(), 'visa', undefined, { timeoutMs: 5 })).rejects.toMatchObject({
      code: 'BAD_OPTION',
    }));

  it('is not made after its time has run out', async () => {
    const reader = newReader({ level: 3, set: { reading: 'buffered' } });
    const swipe = swipePatiently(reader, 'visa', undefined, { when: 'armed', timeoutMs: 0 });
    await expect(swipe).rejects.toMatchObject({ code: 'TIMEOUT' });
    attach(reader).ask('50 01 30');
    await nextTurn();
    expect(reader.status().buffer).toBe('armed');
  });
});

describe('unique', () => {
  const identity = (reader) => [reader.status().serial, reader.swipe().ksn];

  it('does not follow the seed, and is not rewound by a reset', () => {
    const [one, other] = [1, 2].map(() => newReader({ level: 3, unique: true, seed: 7 }));
    const [[serial, ksn], others] = [identity(one), identity(other)];
    expect(new Set([serial, ksn, ...others]).size).toBe(4);
    resetReader(one);
    expect(identity(one)).toEqual([serial, ksn.replace(/1$/, '2')]);
  });

  it('gets new keys at a reset once they are used up', () => {
    const reader = newReader({ level: 3, unique: true, keyLifetime: 1 });
    const { ksn } = reader.swipe();
    resetReader(reader);
    expect([reader.status().level, reader.swipe().ksn === ksn]).toEqual([3, false]);
  });

  it.each([{ ksn: '62994901190000000001' }, { serial: '12345678' }])('is refused beside %j', (own) =>
    expect(refusal(() => newReader({ unique: true, ...own }))).toContain('unique chooses the'),
  );
});

describe('a tap', () => {
  function tapOn(reader) {
    const heard = [];
    const receive = ({ length }, { kind, last }) => heard.push(`${kind} ${length}${last ? ' end' : ''}`);
    return { heard, ...addTap(partsOf(reader), { receive, cut: () => heard.push('cut') }) };
  }

  it('gets bytes when a host would, and counts as none', async () => {
    const reader = newReader();
    const [{ heard, write }, events] = [tapOn(reader), eventsOf(reader)];
    write(framed('49'));
    reader.addFault({ type: 'stall', at: 5 });
    expect([reader.swipe().hosts, await statesOf(reader), heard]).toEqual([
      0,
      'disconnected',
      ['reply 1 end', 'swipe 5'],
    ]);
    reader.unplug();
    reader.plugIn();
    reader.swipe();
    reader.advanceClock(1000);
    expect(heard.slice(2)).toEqual(['cut', 'swipe 5', `swipe ${VISA_TEXT.length - 5} end`]);
    expect([events[0].source, reader.commands()]).toEqual(['operator', []]);
  });

  it('hears nothing once it is closed', () => {
    const reader = newReader();
    const { heard, close } = tapOn(reader);
    close();
    reader.swipe();
    expect(heard).toEqual([]);
  });

  it('overhears a reply to a host, and does not keep it going once that host has left', () => {
    const reader = newReader({ pacing: 'real' });
    const [{ heard }, host] = [tapOn(reader), attach(reader)];
    host.ask('39');
    reader.advanceClock(1.1);
    host.connection.close();
    expect([heard, partsOf(reader).line.flow]).toEqual([['reply 1', 'cut'], 'idle']);
  });
});

describe('a mistake of the caller', () => {
  let deep = [];
  for (let depth = 0; depth < 100_000; depth++) deep = [deep];

  it.each([
    ['BAD_HEX', (reader) => reader.send(42)],
    ['BAD_HEX', (reader) => reader.send([0x52, 300])],
    ['BAD_HEX', (reader) => attach(reader).connection.write(null)],
    ['BAD_OPTION', (reader) => reader.authenticate({ seconds: '2m' })],
    ['BAD_OPTION', (reader) => reader.authenticate({ seconds: -5 })],
    ['BAD_CARD', (reader) => reader.swipe('visa', { damage: deep })],
    ['BAD_CARD', (reader) => reader.swipe({ pan: '4111111111111111', damage: { type: deep } })],
    ['BAD_CARD', (reader) => reader.swipe('visa', { damage: { track: 1 } })],
    ['READER_CLOSED', (reader) => [reader.close(), reader.addFault({ type: 'flip' })]],
    ['READER_CLOSED', (reader) => [reader.close(), reader.setLocks({ capsLock: true })]],
    ['READER_CLOSED', (reader) => [reader.close(), reader.plugIn()]],
    ['READER_CLOSED', (reader) => [reader.close(), reader.play('02')]],
  ])('is refused with %s (%#)', (code, act) => expect(refusal(() => act(newReader({ level: 3 })))).toMatch(code));
});
