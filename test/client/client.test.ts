import { once } from 'node:events';
import { Duplex, PassThrough } from 'node:stream';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { decode, SecureMagClient, serveTcp } from '../../emulator/index.ts';
import { INTERFACES } from '../../protocol/interfaces.ts';
import { closing, dial } from '../command.ts';
import { hex, newReader, OTHER_BDK, refusal, VISA } from '../support.ts';

async function connected(options = {}, clientOptions = {}) {
  const reader = newReader(options);
  const socket = await dial(closing(await serveTcp(reader)).port);
  const client = new SecureMagClient(socket, { interface: options.interface, idleMs: 20, ...clientOptions });
  await client.level();
  return { reader, client };
}

describe('the client', () => {
  it.each([1, 1000])('injects a KSN that was not used before, with a life of %i keys', async (keyLifetime) => {
    const { reader, client } = await connected({ level: 3, keyLifetime });
    const used = new Set();
    for (let round = 0; round < 3; round++) {
      await client.injectKeys();
      used.add(reader.swipe().ksn);
      expect((await client.nextSwipe()).clear).toEqual(VISA);
    }
    expect([used.size, used.has('62994901190000000001')]).toEqual([3, true]);
  });

  it('injects another key where it is given one, and goes on with that', async () => {
    const { reader, client } = await connected({ level: 3 });
    await client.injectKeys({ bdk: OTHER_BDK });
    await client.authenticate();
    const [swipe] = decode(reader.swipe().bytes, { bdk: OTHER_BDK });
    expect([swipe.clear, (await client.nextSwipe()).clear]).toEqual([VISA, VISA]);
  });

  it('tells listeners of swipes and of the end', async () => {
    const { reader, client } = await connected({ level: 3 });
    reader.swipe();
    expect((await once(client, 'swipe'))[0].clear).toEqual(VISA);
    await Promise.all([once(client, 'close'), reader.unplug()]);
    expect(refusal(() => client.on('data', () => {}))).toMatch(/^BAD_OPTION: There is no event "data"/);
    expect(refusal(() => client.swipes(() => {}))).toMatch(/^BAD_OPTION: swipes takes no/);
  });

  it('times out in real time under fake timers, and refuses a timeout that it would not see', async () => {
    const stream = new Duplex({ read() {}, write: (_, __, done) => done() });
    const client = new SecureMagClient(stream, { timeoutMs: 1 });
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    await expect(client.nextSwipe({ timeoutMs: 1 })).rejects.toMatchObject({ code: 'TIMEOUT' });
    await expect(client.level()).rejects.toMatchObject({ code: 'TIMEOUT' });
    await expect(client.nextSwipe({ timeoutMs: -1 })).rejects.toMatchObject({ code: 'BAD_OPTION' });
    expect(refusal(() => new SecureMagClient(newReader()))).toMatch(/^BAD_OPTION: This is not a stream/);
  });

  it('reads and changes what the reader holds', async () => {
    const { client } = await connected({ level: 4, requireMac: true }, { mac: true });
    await client.set({ prePan: 6, postamble: '\\r' });
    await client.authenticate();
    expect(
      await Promise.all([
        client.version(),
        client.level(),
        client.ksn(),
        client.get('49'),
        client.get('postamble'),
        client.status(),
      ]),
    ).toEqual([
      'ID TECH TM3 SecureMag RS232 Reader V 3.19',
      4,
      '62994901190000000001',
      '6',
      '\\0D',
      { authentication: 'authenticated', preCondition: 'activated' },
    ]);
    await client.deactivate({ advanceKsn: true });
    expect(await client.ksn()).toBe('62994901190000000002');
  });

  it.each(
    INTERFACES.flatMap((name) => [
      [name, 1],
      [name, 3],
    ]),
  )('yields the swipes of %s at level %d, around a command', async (name, level) => {
    const { reader, client } = await connected({ interface: name, level });
    reader.addFault({ type: 'split', size: 100 });
    reader.swipe();
    reader.swipe();
    expect(await client.level()).toBe(level);
    expect([(await client.nextSwipe()).clear, (await client.nextSwipe()).clear]).toEqual([VISA, VISA]);
  });

  it('uses buffered mode', async () => {
    const { reader, client } = await connected({ level: 3, set: { reading: 'buffered' } });
    await client.arm();
    await expect(client.readBuffer()).rejects.toMatchObject({ code: 'REFUSED' });
    reader.swipe();
    expect((await client.readBuffer()).clear).toEqual(VISA);
    await client.disarm();
    expect(await client.readBuffer()).toBeNull();
  });

  it('says why a swipe does not decrypt, and ends with the stream', async () => {
    const { reader, client } = await connected({ level: 3 }, { bdk: OTHER_BDK });
    reader.swipe();
    for (const type of ['wrong-checksum', 'unplug']) {
      reader.addFault({ type, count: 1 });
      reader.swipe();
    }
    const problems = [];
    for await (const { problem } of client.swipes()) problems.push(problem.code);
    expect(problems).toEqual(['wrong-key', 'bad-checksum', 'cut-frame']);
    await expect(client.level()).rejects.toMatchObject({ code: 'DISCONNECTED' });
  });

  it('gives up on silence', async () => {
    const client = new SecureMagClient(Object.assign(new PassThrough(), { write: () => true }), { timeoutMs: 1 });
    await expect(client.level()).rejects.toMatchObject({ code: 'TIMEOUT' });
    await expect(client.nextSwipe({ timeoutMs: 1 })).rejects.toMatchObject({ code: 'TIMEOUT' });
  });
});

describe('after a command has timed out', () => {
  /** A stream with no delay of its own, so that the manual clock alone says what is late. */
  function timingOut(fault) {
    const reader = newReader({ set: { prePan: 6, postPan: 2 } });
    const stream = new Duplex({ read() {}, write: (data, _, done) => done(connection.write(data)) });
    const connection = reader.connect({ receive: (data) => stream.push(data) });
    reader.addFault({ on: 'reply', count: 1, ...fault });
    // The late reply comes just after the next command has arrived.
    let commands = 0;
    reader.on(({ type }) => type === 'command' && ++commands === 2 && reader.advanceClock(1000));
    return { reader, client: new SecureMagClient(stream, { timeoutMs: 50 }) };
  }
  const CALLS = {
    prePan: [(client) => client.get('prePan'), '6'],
    postPan: [(client) => client.get('postPan'), '2'],
    version: [(client) => client.version(), 'ID TECH TM3 SecureMag RS232 Reader V 3.19'],
    set: [async (client) => hex(await client.send('53 11 01 30')), '06'],
    refused: [async (client) => hex(await client.send('53 11 01 FF')), '15'],
    noKsn: [async (client) => hex(await client.send('52 51')), '15'],
  };
  const names = Object.keys(CALLS);

  describe.each([{ type: 'delay', ms: 1000 }, { type: 'stall', at: -1, ms: 1000 }, { type: 'silence' }])(
    'by a $type',
    (fault) => {
      it.concurrent.each(names.flatMap((first) => names.map((second) => [first, second])))(
        '%s, then %s gets its own reply',
        async (first, second) => {
          const { reader, client } = timingOut(fault);
          await expect(CALLS[first][0](client)).rejects.toMatchObject({ code: 'TIMEOUT' });
          for (const name of [second, ...names]) expect(await CALLS[name][0](client), name).toBe(CALLS[name][1]);
          reader.swipe();
          expect((await client.nextSwipe()).clear).toEqual(VISA);
        },
      );
    },
  );
});
