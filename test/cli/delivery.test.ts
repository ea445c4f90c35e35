import { describe, expect, it } from 'vitest';
import { closing, securemag, serve } from '../command.ts';
import { fileWith, hex, VISA_TEXT } from '../support.ts';
import { socketHost } from '../transports/hosts.ts';

describe('a swipe over HTTP', () => {
  it('reaches, and counts, every client that connected just before it', async () => {
    const { api } = await serve('--quiet');
    for (let round = 0; round < 20; round++) {
      const { id, tcp } = await api('POST readers', { tcp: 0 });
      const hosts = await Promise.all([1, 2, 3].map(() => socketHost(tcp)));
      expect(await api(`POST readers/${id}/swipe`)).toMatchObject({ hosts: 3, written: true });
      await api(`DELETE readers/${id}`);
      for (const host of hosts) expect(String(await host.rest())).toBe(VISA_TEXT);
    }
  });

  it.each(['POST readers/default/power-cycle', 'POST readers/default/unplug', 'DELETE readers/default'])(
    'is not written when %s comes in the middle of it',
    async (route) => {
      const { api, tcp } = await serve('--set baud=1200 --fault stall,at=5,ms=600000');
      const host = await socketHost(tcp);
      const swiping = api('POST readers/default/swipe');
      await host.take(5);
      await api(route);
      expect(await swiping).toMatchObject({ sent: true, written: false, hosts: 1 });
    },
  );

  it('waits for a host only when asked to, and spends no key if none comes', async () => {
    const { api, tcp } = await serve('--level 3 --pacing instant');
    expect(await api('POST readers/default/swipe', { waitForHostMs: 1 })).toMatchObject({ code: 'TIMEOUT' });
    expect(await api('POST readers/default/swipe', { card: 'nonesuch', waitForHostMs: 600_000 })).toMatchObject({
      code: 'UNKNOWN_CARD',
    });
    expect(await api('POST readers/default/swipe')).toMatchObject({ hosts: 0, ksn: '62994901190000000001' });
    const swiping = api('POST readers/default/swipe', { waitForHostMs: 60_000 });
    await api('GET readers/default');
    const host = await socketHost(tcp);
    expect(await swiping).toMatchObject({ hosts: 1, written: true, bytes: hex(await host.take(230)) });
  });

  it('waits for the green LED, on the manual clock too, unless it is to be early', async () => {
    const { api, tcp } = await serve('--clock manual --pacing real');
    const host = await socketHost(tcp);
    expect(await api('POST readers/default/swipe')).toMatchObject({ sent: true, written: false });
    expect(await api('POST readers/default/swipe', { early: true })).toMatchObject({ sent: false, reason: 'busy' });
    expect(await api('POST readers/default/swipe')).toMatchObject({ sent: true });
    expect(String(await host.take(VISA_TEXT.length))).toBe(VISA_TEXT);
  });
});

describe('securemag swipe', () => {
  it('says so when nobody was listening, and fails when nobody comes in time', async () => {
    const { http } = await serve('--pacing instant');
    expect(await securemag(`swipe --http ${http}`)).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('nobody received it'),
    });
    for (const wait of ['5', '5ms'])
      expect(await securemag(`swipe visa --wait ${wait} --http ${http}`)).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('No host connected within 5 ms'),
      });
  });

  it.each(['visa --wait', '--wait visa', '--wait 1m'])('waits for a host with %s', async (words) => {
    const { http, tcp } = await serve();
    const [result, host] = await Promise.all([securemag(`swipe ${words} --http ${http}`), socketHost(tcp)]);
    expect([result.status, result.stderr, String(await host.take(VISA_TEXT.length))]).toEqual([0, '', VISA_TEXT]);
  });
});

describe('securemag serve', () => {
  it('with --exit ends only when the last piece is with the host', async () => {
    const steps = 'steps: [until: connected, fault: { type: split, size: 1 }, swipe: visa]';
    const { tcp, ended } = await serve([
      '--level',
      '3',
      '--pacing',
      'instant',
      '--exit',
      '--scenario',
      fileWith('a.yaml', steps),
    ]);
    const host = closing(await socketHost(tcp));
    expect([(await host.rest()).length, await ended]).toEqual([230, 0]);
  });

  it.skipIf(process.platform === 'win32')('lets the host have what was sent before it stops at a signal', async () => {
    const { api, tcp, child } = await serve('--level 3 --pacing instant --fault split,size=1');
    const host = await socketHost(tcp);
    api('POST readers/default/swipe').catch(() => {});
    await host.take(1);
    child.kill();
    expect(await host.rest()).toHaveLength(229);
  });
});

it('fails a command that ends before a check, however many steps away that is', async () => {
  const steps = ['repeat: { times: 20000, steps: [wait: 1h] }', 'expect: { state: { level: 1 } }'];
  const scenario = fileWith('long.yaml', `version: 3\nsteps:\n- ${steps.join('\n- ')}\n`);
  const { status, stderr } = await securemag(['exec', '--scenario', scenario, '--', process.execPath, '-e', '0']);
  expect([status, stderr]).toEqual([1, expect.stringContaining('so its checks were not all made')]);
});
