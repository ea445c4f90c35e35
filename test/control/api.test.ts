import { once } from 'node:events';
import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { readerAnswer } from '../../emulator/control/answers.ts';
import { swipeAnswer } from '../../emulator/control/routes/operator.ts';
import { serveControlApi } from '../../emulator/index.ts';
import { apiAt, closed, closing, dial } from '../command.ts';
import { ascii, BDK, framed, gather, hex, MANUAL, MANUAL_CARD, OTHER_BDK, scratch } from '../support.ts';

async function rig(options = {}) {
  const { port } = closing(await serveControlApi());
  const api = apiAt(port);
  const made = await api('POST readers', { tcp: 0, clock: 'manual', ...options });
  return { port, api, made, on: (route, body) => api(route.replace(' ', ` readers/${made.id}`), body) };
}

describe('the control API', () => {
  it('makes, lists, swipes and removes readers', async () => {
    const { api, made, on } = await rig({ level: 3 });
    expect([made.status, readerAnswer.parse(made)]).toEqual([201, made]);
    const socket = await dial(made.tcp);
    await on('GET /events?type=host&waitMs=60000');
    const swiped = await on('POST /swipe', { ...MANUAL_CARD, direction: 'reverse', speed: 60 });
    expect(swipeAnswer.parse(swiped)).toMatchObject({ bytes: MANUAL.swipes[0].frame, written: true, hosts: 1 });
    expect(hex(await gather(socket).take(387))).toBe(MANUAL.swipes[0].frame);
    expect(await api('GET readers')).toMatchObject([{ level: 3, ksn: '62994901190000000002' }]);
    await Promise.all([closed(socket), on('DELETE ')]);
    expect(await on('GET ')).toMatchObject({ status: 404, code: 'NOT_FOUND' });
  });

  it("plays the host's part, moves the clock and works the power", async () => {
    const { on } = await rig();
    await on('POST /inject-keys', { bdk: OTHER_BDK });
    await on('POST /settings', { cipher: 'aes' });
    expect(await on('POST /swipe', { card: 'gift' })).toMatchObject({ sent: true, ksn: null });
    expect(await on('POST /authenticate', { seconds: 120 })).toMatchObject({ level: 4, timeoutMs: 120_000 });
    expect(await on('POST /clock', { advanceMs: 120_000 })).toMatchObject({ preCondition: 'swipe-timed-out' });
    expect(await on('POST /swipe')).toMatchObject({ sent: false, reason: 'not-authenticated' });
    await on('POST /authenticate');
    expect(await on('POST /deactivate')).toMatchObject({ authentication: 'idle' });
    expect(await on('POST /send', { body: 'level' })).toMatchObject({ command: '02527E032D', reply: '06027E0134034A' });
    expect([
      await on('POST /power-cycle'),
      await on('POST /unplug'),
      await on('POST /plug-in'),
      await on('POST /locks', { capsLock: true }),
    ]).toMatchObject([{ preCondition: 'powered-up' }, { plugged: false }, { plugged: true }, { capsLock: true }]);
    expect(await on('GET /settings')).toContainEqual(
      expect.objectContaining({ name: 'cipher', value: 'aes', default: 'tdes' }),
    );
  });

  it('adds a list of faults whole or not at all', async () => {
    const { on } = await rig({ level: 3 });
    expect((await on('POST /faults', [{ type: 'flip' }, { type: 'delay', bit: 1 }])).code).toBe('BAD_FAULT');
    await on('POST /faults', { type: 'truncate', at: 2, count: 2 });
    expect([
      (await on('POST /swipe', MANUAL_CARD)).bytes,
      await on('GET /faults'),
      (await on('DELETE /faults')).faults,
    ]).toEqual(['027D', [{ type: 'truncate', at: 2, count: 1 }], []]);
  });

  it('numbers events, waits for the next, and bounds the history', async () => {
    const { on, made } = await rig();
    const waiting = on('GET /events?after=0&type=swipe&waitMs=60000');
    await on('POST /power-cycle');
    await on('POST /swipe');
    expect((await waiting).events).toMatchObject([{ id: 2, type: 'swipe' }]);
    const socket = await dial(made.tcp);
    socket.write(Buffer.concat(Array(1100).fill(framed('49'))));
    await gather(socket).take(1100);
    const { events, last, missed } = await on('GET /events');
    expect([events.length, events[0].id, last, missed]).toEqual([1000, 104, 1103, 103]);
  });

  it('streams the events that a late listener missed, and then new ones', async () => {
    const { port, on, made } = await rig();
    for (const card of ['visa', 'amex']) await on('POST /swipe', { card });
    const [response] = await once(
      request({
        port,
        host: '127.0.0.1',
        path: `/api/readers/${made.id}/events`,
        headers: { accept: 'text/event-stream', 'last-event-id': '1' },
      }).end(),
      'response',
    );
    const stream = gather(response.on('error', () => {}));
    await on('POST /power-cycle');
    await stream.match(/id: 3/);
    expect(stream.held.toString().match(/^id: \d/gm)).toEqual(['id: 2', 'id: 3']);
  });

  it('tells a listener from before a restart that it has missed events, and gives it the new ones', async () => {
    const { port, on, made } = await rig();
    await on('POST /swipe');
    const follow = (id) =>
      fetch(`http://127.0.0.1:${port}/api/readers/${made.id}/events/stream`, { headers: { 'last-event-id': id } });
    const stream = gather(Readable.fromWeb((await follow('500')).body).on('error', () => {}));
    await on('POST /power-cycle');
    await stream.match(/id: 2/);
    expect(stream.held.toString().match(/^(id|event): .+/gm)).toEqual(['event: missed', 'id: 1', 'id: 2']);
    expect(await on('GET /events?after=500&waitMs=60000')).toMatchObject({ events: [{ id: 1 }, { id: 2 }], missed: 1 });
    expect((await follow('five')).status).toBe(400);
  });

  it('makes no swipe for a caller that has given up', async () => {
    const { port, on, made } = await rig({ level: 3 });
    const call = request({ port, host: '127.0.0.1', method: 'POST', path: `/api/readers/${made.id}/swipe` });
    await once(call.on('error', () => {}).end('{"waitForHostMs": 60000}'), 'finish');
    await on('GET ');
    call.destroy();
    const received = gather(await dial(made.tcp));
    const { ksn, bytes } = await on('POST /swipe', { card: 'amex', waitForHostMs: 60_000 });
    expect([ksn, hex(await received.take(bytes.length / 2))]).toEqual(['62994901190000000001', bytes]);
  });

  it('refuses a body or a query that a route does not take, on every route', async () => {
    const { api, on, made } = await rig();
    const operations = Object.entries((await api('GET openapi.json')).paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((verb) => `${verb.toUpperCase()} ${path.slice(5).replace(/{\w+}/, made.id)}`),
    );
    expect(operations).toContain(`POST readers/${made.id}/reset`);
    // These get past caches, and have always worked.
    for (const operation of ['GET readers?t=1', `POST readers/${made.id}/reset?_=1`])
      expect((await api(operation)).status).toBe(200);
    for (const operation of operations) {
      if (operation.startsWith('GET')) continue;
      expect([operation, (await api(`${operation}?colour=red`)).status]).toEqual([operation, 400]);
      expect([operation, (await api(operation, { colour: 'red' })).status]).toEqual([operation, 400]);
    }
    expect((await on('POST /reset', { level: 4 })).message).toBe('This route takes no body, but was given "level"');
    expect((await on('GET /events?type=host&type=swipe')).status).toBe(400);
    expect((await on('POST /reset', {})).status).toBe(200);
  });

  it('uses no KSN twice when keys are injected without one', async () => {
    const { on } = await rig({ level: 3, keyLifetime: 1 });
    expect((await on('POST /inject-keys')).ksn).toBe('62994901190000000001');
    const used = new Set();
    for (let round = 0; round < 4; round++) {
      used.add((await on('POST /swipe')).ksn);
      await on('POST /inject-keys', {});
    }
    await on('POST /inject-keys', { ksn: '62994901190000000100' });
    expect((await on('GET /events?type=line')).events).toMatchObject([
      { message: expect.stringContaining('counter 1') },
    ]);
    await on('POST /inject-keys');
    used.add((await on('POST /swipe')).ksn);
    await on('POST /inject-keys');
    expect([...used]).toEqual(Array(5).fill(expect.stringMatching(/^6299490119/)));
    expect((await on('POST /authenticate')).level).toBe(4);
  });

  it('never returns key material', async () => {
    const { api, on, made } = await rig({ level: 3, bdk: BDK, ksn: 'FFFF9876543210E00001' });
    const load = ascii('FF/wohMzZBQzI5MkZBQTEzMTVCNEQ4NThBQjNBM0Q3RDU5MzNBlQ==\r\n');
    const all = JSON.stringify([
      made,
      await on('POST /inject-keys', { ksn: 'FFFF9876543210E00000' }),
      await on('POST /send', { body: hex(load) }),
      await on('POST /swipe'),
      await on('GET /events'),
      await api('GET readers'),
      await api('POST readers', { bdk: `${BDK}00` }),
    ]);
    for (const secret of [BDK.slice(0, 16), '6AC292FA', 'MzZBQzI5', hex(ascii('MzZBQzI5'))])
      expect(all).not.toContain(secret);
  });

  it.each([
    ['POST readers', '{', 400, 'is not JSON'],
    ['POST readers', { levle: 3 }, 400, 'unknown key "levle"'],
    ['POST readers', { state: 'file.json' }, 400, 'may not name a file'],
    ['POST readers', { pty: '/port' }, 403, 'temporary or working folder'],
    ['POST readers', { usbip: 0 }, 400, 'not a USB device'],
    ['POST readers', ' '.repeat(300_000), 413, 'over the limit of 256 KiB'],
    ['POST readers/r1/swipe', { track2: '12X' }, 400, 'Track 2, position 3'],
    ['POST readers/r1/swipe', { card: 'package.json' }, 400, 'The deck has no card'],
    ['POST readers/r1/authenticate', {}, 409, 'refused'],
    ['GET nothing', undefined, 404, 'There is no route'],
  ])('refuses %s (%#) with a code, a cause and a fix', async (route, body, status, message) => {
    const { api } = await rig();
    expect(await api(route, body)).toMatchObject({
      status,
      code: expect.any(String),
      message: expect.stringContaining(message),
      fix: expect.stringMatching(/./),
    });
    expect(await api('GET readers')).toHaveLength(1);
  });

  it.skipIf(process.platform !== 'linux')('follows links when it checks the folder of a pty', async () => {
    const { api } = await rig();
    const [allowed, outside] = [scratch(), scratch()];
    mkdirSync(join(allowed, 'real'));
    symlinkSync(outside, join(allowed, 'out'));
    symlinkSync(allowed, join(outside, 'temporary'));
    // As on macOS, the temporary folder is itself reached through a link.
    vi.stubEnv('TMPDIR', join(outside, 'temporary'));
    onTestFinished(() => vi.unstubAllEnvs());
    const paths = ['temporary/out/port', 'temporary/out/missing/port', 'temporary/real/port'];
    const answers = await Promise.all(paths.map((path) => api('POST readers', { pty: join(outside, path) })));
    expect([answers.map(({ status }) => status), readdirSync(outside)]).toEqual([[403, 403, 201], ['temporary']]);
  });

  it('resets a reader to how it was made, and keeps its ports and hosts', async () => {
    const { on, made } = await rig({ level: 3, seed: 1 });
    const socket = await dial(made.tcp);
    const received = gather(socket);
    const settings = await on('GET /settings');
    await on('POST /inject-keys', { bdk: OTHER_BDK });
    await on('POST /settings', { cipher: 'aes', baud: 19200 });
    await on('POST /authenticate', { seconds: 120 });
    await on('POST /clock', { advanceMs: 5000 });
    await on('POST /locks', { capsLock: true });
    await on('POST /faults', { type: 'flip' });
    socket.write(Buffer.of(0x13, 0x02, 0x53));
    const fresh = await on('POST /reset');
    expect([fresh, await on('GET /settings')]).toEqual([{ ...made, hosts: 1, lastEvent: fresh.lastEvent }, settings]);
    await on('POST /swipe', MANUAL_CARD);
    expect(hex(await received.take(387))).toBe(MANUAL.swipes[0].frame);
    expect((await on('GET /events')).events).toMatchObject(
      ['power', 'state', 'swipe'].map((type) => ({ type, ms: 0 })),
    );
    expect((await on('GET /events?after=0')).events.length).toBeGreaterThan(8);
    expect(await on('POST /authenticate')).toMatchObject({ authentication: 'authenticated' });
    await on('POST /unplug');
    expect(await on('POST /reset')).toMatchObject({ plugged: true, level: 3, tcp: made.tcp });
  });

  it('refuses foreign Host and Origin headers', async () => {
    const { port } = await rig();
    const status = async (headers) =>
      (await once(request({ host: '127.0.0.1', port, path: '/api/readers', headers }).end(), 'response'))[0].resume()
        .statusCode;
    const own = `localhost:${port}`;
    expect(
      await Promise.all(
        [
          { host: 'pos.example' },
          { origin: 'http://pos.example' },
          { origin: 'null' },
          { host: own, origin: `http://${own}` },
        ].map(status),
      ),
    ).toEqual([403, 403, 403, 200]);
  });

  it('will not listen beyond loopback without a token, and asks for one that it has', async () => {
    await expect(serveControlApi({ host: '0.0.0.0' })).rejects.toMatchObject({
      message: expect.stringContaining('needs a token'),
    });
    const { port } = closing(await serveControlApi({ token: 'right' }));
    const answers = await Promise.all(
      [{}, { authorization: 'Bearer wrong' }, { authorization: 'Bearer right' }].map((headers) =>
        apiAt(port, headers)('GET readers'),
      ),
    );
    expect(answers.map(({ status }) => status)).toEqual([401, 401, 200]);
    expect(await (await fetch(`http://127.0.0.1:${port}/api/health`)).json()).toEqual({ status: 'ok' });
  });

  it('describes itself in OpenAPI', async () => {
    const { openapi, paths } = await (await rig()).api('GET openapi.json');
    expect(openapi).toBe('3.1.0');
    expect(
      paths['/api/readers'].post.requestBody.content['application/json'].schema.properties.interface.enum,
    ).toContain('usb-hid');
  });

  it('gives every operation a name of its own, and says which needs no token', async () => {
    const { paths, components } = await (await rig()).api('GET openapi.json');
    const operations = Object.values(paths).flatMap(Object.values);
    const names = operations.map(({ operationId }) => operationId);
    expect(new Set(names.filter((name) => /^[a-z][A-Za-z]+$/.test(name))).size).toBe(operations.length);
    expect(names).toEqual(expect.arrayContaining(['createReader', 'swipe', 'powerCycle', 'getFaults', 'reset']));
    const needsBody = (name) => operations.find(({ operationId }) => operationId === name).requestBody.required;
    expect(['until', 'decode', 'swipe', 'createReader'].map(needsBody)).toEqual([true, true, false, false]);
    expect(components.securitySchemes.token).toMatchObject({ type: 'http', scheme: 'bearer' });
    expect(operations.filter(({ security }) => security?.length === 0)).toMatchObject([{ operationId: 'getHealth' }]);
  });

  it('shares one USB/IP port among readers', async () => {
    const { api, made } = await rig({ interface: 'usb-hid', usbip: 0 });
    expect([made.busId, await api('POST readers', { interface: 'usb-keyboard', usbip: made.usbip })]).toMatchObject([
      '1-1',
      { usbip: made.usbip, busId: '1-2' },
    ]);
  });
});
