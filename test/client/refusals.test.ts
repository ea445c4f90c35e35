import { Duplex } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { SecureMagClient } from '../../emulator/index.ts';
import { bytes, newReader, OTHER_BDK, VISA } from '../support.ts';

/** A client on a stream with no socket in between. */
function connected(options = {}, clientOptions = {}) {
  const reader = newReader(options);
  const stream = new Duplex({ read() {}, write: (data, _, done) => done(connection.write(data)) });
  const connection = reader.connect({ receive: (data) => stream.push(data) });
  return { reader, stream, client: new SecureMagClient(stream, clientOptions) };
}
const said = (promise) =>
  promise.then(
    () => 'accepted',
    ({ code, reason, fix }) => `${code}: ${reason} | ${fix}`,
  );

describe('the client', () => {
  it.each([
    ['version', [], /give its version: .+ \| Check the level and mode/],
    ['level', [], /give its level: /],
    ['ksn', [], /give its KSN: .+ \| Inject keys first/],
    ['status', [], /give its status: /],
    ['get', ['49'], /give prePan: /],
    ['set', [{ prePan: 1, postPan: 2 }], /set prePan, postPan: .+ \| Check that this interface/],
    ['injectKeys', [], /load the KSN: /],
    ['enableEncryption', [], /set cipher: /],
    ['authenticate', [], /start authentication: .+ \| Authentication needs level 3/],
    ['arm', [], /to arm: .+ \| Set reading to buffered/],
    ['disarm', [], /to disarm: .+ \| Set reading to buffered/],
    ['readBuffer', [], /read its buffer: .+ \| It must be in buffered mode/],
    ['deactivate', [], /no authentication to end \| Authenticate first/],
  ])('says what was refused in %s, and what to do', async (method, args, words) => {
    const { reader, client } = connected();
    reader.addFault({ type: 'nak' });
    const text = await said(client[method](...args));
    expect([text.slice(0, 9), text]).toEqual(['REFUSED: ', expect.stringMatching(words)]);
  });

  it.each([['2m'], [-5]])('refuses to authenticate for %s seconds, before it sends anything', async (seconds) => {
    const { reader, client } = connected({ level: 3 });
    expect(await said(client.authenticate({ seconds }))).toBe(
      `BAD_OPTION: seconds cannot be "${seconds}" | Give a number of seconds from 120 to 3600, or 0 for no limit.`,
    );
    expect(reader.commands()).toEqual([]);
    await client.authenticate({ seconds: '300' });
    expect(reader.status().timeoutMs).toBe(300_000);
  });

  it("authenticates with a BDK that it is given, in place of the client's own initial key", async () => {
    const { client } = connected({ level: 3, bdk: OTHER_BDK }, { ipek: '11'.repeat(16) });
    expect(await said(client.authenticate({ bdk: OTHER_BDK }))).toBe('accepted');
  });

  it('names a damaged reply, a silence, a wrong key and a closed stream', async () => {
    const { reader, client, stream } = connected({ level: 3 }, { timeoutMs: 200, bdk: OTHER_BDK });
    expect(await said(client.authenticate())).toMatch(/^WRONG_KEY: .* KSN 62994901190000000001 \| Give the BDK/);
    reader.addFault({ type: 'wrong-lrc', on: 'reply', count: 1 });
    expect(await said(client.level())).toMatch(/^BAD_REPLY: .*damaged .* give its level \| Check the line/);
    expect(await said(client.nextSwipe({ timeoutMs: 1 }))).toMatch(/^TIMEOUT: No swipe came within 1 ms \| Swipe/);
    reader.addFault({ type: 'silence' });
    expect(await said(client.level())).toMatch(/^TIMEOUT: No whole reply came within 200 ms \| Check the port/);
    stream.destroy();
    expect(await said(client.nextSwipe())).toMatch(/^DISCONNECTED: .*before a swipe came \| Connect again/);
    expect(await said(client.level())).toMatch(/^DISCONNECTED: .*before the reply came \| Connect again/);
  });

  it('takes a new reader to level 4 under its own BDK and KSN, with TDES unless told otherwise', async () => {
    const { reader, client } = connected({}, { bdk: OTHER_BDK });
    await client.injectKeys({ ksn: 'FFFF9876543210E00000' });
    await client.enableEncryption();
    await client.authenticate();
    await client.deactivate();
    await client.authenticate();
    reader.swipe();
    expect(await client.nextSwipe()).toMatchObject({ clear: VISA, cipher: 'tdes', ksn: 'FFFF9876543210E00001' });
  });

  it.each([
    [3, true],
    [4, false],
  ])('adds no MAC at level %d with mac: %s', async (level, mac) => {
    const { reader, client } = connected({ level }, { mac });
    const commands = [];
    reader.on((event) => event.type === 'command' && commands.push(event.bytes));
    await client.set({ prePan: 6 });
    expect(commands.at(-1)).toEqual(bytes('02 53 49 01 06 03 1C'));
  });

  it('leaves no listener on the stream once it is closed', () => {
    const { client, stream } = connected();
    client.close();
    expect(['data', 'close', 'error'].map((name) => stream.listenerCount(name))).toEqual([0, 0, 0]);
  });
});
