import { describe, expect, it } from 'vitest';
import { serveControlApi } from '../../emulator/index.ts';
import { apiAt, closing, dial } from '../command.ts';
import { framed, gather, hex, MANUAL, MANUAL_CARD } from '../support.ts';

async function rig(options = {}) {
  const { port } = closing(await serveControlApi());
  const api = apiAt(port);
  const made = await api('POST readers', { tcp: 0, ...options });
  return { port, made, on: (route, body) => api(route.replace(' ', ` readers/${made.id}`), body) };
}

describe('the routes of the journal', () => {
  it("list the POS's commands and not the operator's, and give each event its source and time", async () => {
    const { on, made } = await rig();
    await on('POST /settings', { postPan: 2 });
    (await dial(made.tcp)).write(Buffer.concat([framed('39'), framed('53 49 01 06')]));
    expect((await on('POST /expect-sent', { commands: ['version', { set: { prePan: 6 } }] })).status).toBe(200);
    expect(await on('GET /commands')).toEqual([
      { name: 'version', body: '39', settings: {}, result: 'ack', times: 1 },
      { name: 'set', body: '53490106', settings: { prePan: 6 }, result: 'ack', times: 1 },
    ]);
    const { events } = await on('GET /events');
    expect(events.flatMap(({ source }) => source ?? [])).toEqual(['operator', 'pos', 'pos']);
    for (const { time } of events) expect(new Date(time).toISOString()).toBe(time);
    expect((await on('GET /traffic')).text).toMatch(/seed \d+.*prePan/s);
    expect(await on('POST /expect-sent', { commands: { set: { prePan: 5 } }, timeoutMs: 0 })).toMatchObject({
      status: 409,
      code: 'NOT_SENT',
      message: expect.stringMatching(/nearest miss: set prePan = 6/),
    });
  });

  it('show that a fault of commands acts on a change of settings too', async () => {
    const { on } = await rig();
    await on('POST /faults', { type: 'nak', count: 1 });
    expect(await on('POST /settings', { prePan: 6 })).toMatchObject({ code: 'REFUSED' });
    expect(await on('GET /faults')).toHaveLength(0);
  });

  it('give the warnings, also as the reader is removed, and none to a test that only wants the bytes', async () => {
    const { on } = await rig();
    await on('POST /swipe');
    expect(await on('GET /warnings')).toEqual([]);
    await on('POST /faults', { type: 'nak' });
    const warnings = [{ code: 'fault-not-fired', message: expect.stringContaining('nak') }];
    expect(await on('GET /warnings')).toEqual(warnings);
    expect(await on('DELETE ?traffic=true&_=1')).toEqual({
      id: 'r1',
      warnings,
      traffic: expect.stringContaining('seed'),
    });
  });
});

describe('a wait over HTTP', () => {
  it('holds a swipe back until a buffered driver has armed', async () => {
    const { on, made } = await rig({ level: 3, set: { reading: 'buffered' } });
    const socket = await dial(made.tcp);
    const received = gather(socket);
    const swiped = on('POST /swipe', { ...MANUAL_CARD, when: 'armed' });
    expect(await on('POST /until', { state: 'connected' })).toMatchObject({ hosts: 1, buffer: 'disarmed' });
    socket.write(framed('50 01 30'));
    expect(await swiped).toMatchObject({ reason: 'buffered' });
    socket.write(framed('51 01 30'));
    expect(hex(await received.take(394))).toContain(MANUAL.swipes[0].frame);
  });

  it.each([
    ['until', { state: 'ready', timeoutMs: 1 }, 409, /did not reach the state ready.*no host/],
    ['swipe', { when: 'new-host', timeoutMs: '1' }, 409, /did not reach the state new-host/],
    ['swipe', { timeoutMs: 1 }, 400, /no state to wait for/],
    ['until', { state: 'redy' }, 400, /state cannot be "redy"/],
    ['until', {}, 400, /state is missing/],
    ['expect-sent', { commands: [] }, 400, /would check nothing/],
    ['authenticate', { bdk: '01' }, 400, /^bdk .*32 hex digits/],
  ])('answers %s %j with %i', async (name, body, status, message) => {
    const { on } = await rig();
    expect(await on(`POST /${name}`, body)).toMatchObject({ status, message: expect.stringMatching(message) });
  });
});

it('will not type on the desktop unless it was started for that', async () => {
  expect((await rig({ desktop: true })).made).toMatchObject({ status: 403, fix: expect.stringContaining('--desktop') });
});
