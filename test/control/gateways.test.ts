import { describe, expect, it } from 'vitest';
import { serveControlApi } from '../../emulator/index.ts';
import { apiAt, closing, securemag, serve } from '../command.ts';
import { fileWith, MANUAL, OTHER_BDK, savedForms, VISA } from '../support.ts';

const pay = async (url, sale) => (await fetch(url, { method: 'POST', body: JSON.stringify(sale) })).json();
const RULES = 'version: 1\nrules:\n  - { amount: 10.50, result: declined, reason: insufficient-funds }\n';

async function rig(options = {}) {
  const { port } = closing(await serveControlApi());
  const api = apiAt(port);
  const made = await api('POST gateways', options);
  return { port, api, made, on: (route, body) => api(route.replace(' ', ` gateways/${made.id}`), body) };
}

describe('a gateway of the control API', () => {
  it('is made with options, gives its requests, takes a rule and closes', async () => {
    const { api, made, on } = await rig({ fields: { frame: 'Swipe' } });
    expect([made.status, await api('GET gateways')]).toEqual([201, [{ id: 'g1', url: made.url, port: made.port }]]);
    const next = on('POST /next-request');
    await pay(made.url, { amount: '1.00', Swipe: MANUAL.swipes[0].frame });
    // The number on the manual's card fails the Luhn check.
    expect(await next).toMatchObject({ reason: 'bad-card', ksn: '62994901190000000001', card: { last4: '9999' } });
    await on('POST /rules', { result: 'error', reason: 'host-down' });
    expect(await pay(made.url, { amount: '2.00', track: VISA[1] })).toMatchObject({ reason: 'host-down' });
    expect(await on('GET /requests')).toMatchObject([{ amount: '1.00' }, { amount: '2.00' }]);
    expect((await on('GET /traffic')).text).toMatch(/bad-card.*host-down/s);
    await on('DELETE ');
    await expect(pay(made.url, {})).rejects.toThrow();
    expect(await on('GET /requests')).toMatchObject({ status: 404 });
  });

  it('times a wait out, and ends one when it closes', async () => {
    const { on } = await rig();
    const waiting = on('POST /next-request', { timeoutMs: 600_000 });
    expect(await on('POST /next-request', { timeoutMs: 1 })).toMatchObject({ status: 409, code: 'TIMEOUT' });
    await on('DELETE ');
    expect(await waiting).toMatchObject({ status: 409, code: 'DISCONNECTED' });
  });

  it.each(Object.entries(savedForms(RULES)))('reads its options from a file saved as %s', async (_, saved) => {
    const { made } = await rig({ file: { base64: saved.toString('base64') } });
    expect(await pay(made.url, { amount: '10.50', track: VISA[1] })).toMatchObject({ reason: 'insufficient-funds' });
  });

  it.each([
    [{ host: '127.0.0.2' }, 400, /unknown key "host"/],
    [{ file: { base64: btoa('host: 127.0.0.2') } }, 403, /may not choose where/],
    [{ file: 'gateway.yaml' }, 400, /cannot be a path/],
    [{ file: { name: 'g.yaml', base64: btoa('\ncipher: des') } }, 400, /^g.yaml:2: cipher cannot be "des"/],
  ])('refuses %j', async (options, status, message) => {
    expect((await rig(options)).made).toMatchObject({ status, message: expect.stringMatching(message) });
  });
});

describe('--gateway', () => {
  it('starts one under serve, which logs each sale', async () => {
    const { gateway, api, stderr } = await serve(['--gateway', fileWith('g.yaml', `bdk: ${OTHER_BDK}`)]);
    expect(await pay(gateway, { amount: '1', frame: MANUAL.swipes[0].frame })).toMatchObject({
      reason: 'cannot-decrypt',
    });
    await stderr.match(/gateway .*cannot-decrypt/);
    expect(await api('GET gateways/default/requests')).toHaveLength(1);
  });

  it("gives its address to exec's command", async () => {
    const sale = JSON.stringify(JSON.stringify({ amount: '1', track: VISA[1] }));
    const code = `fetch(process.env.SECUREMAG_GATEWAY, { method: 'POST', body: ${sale} }).then((reply) => reply.text()).then(console.log)`;
    const { stdout } = await securemag(['exec', '--gateway', '--', process.execPath, '-e', code]);
    expect(JSON.parse(stdout)).toMatchObject({ result: 'approved', last4: '1111' });
  });
});
