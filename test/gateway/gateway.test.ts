import { once } from 'node:events';
import { request } from 'node:http';
import Dukpt from 'dukpt';
import { describe, expect, it } from 'vitest';
import { Gateway } from '../../emulator/gateway/gateway.ts';
import { decode, serveGateway } from '../../emulator/index.ts';
import { closing } from '../command.ts';
import { BDK, bytes, MANUAL, newReader, OTHER_BDK, VISA } from '../support.ts';

const KSN = 'FFFF9876543210E00008';
/** npm dukpt makes the cipher text, so the gateway is not judged by our own encoder. */
const encrypt = (track, { bdk = BDK, variant = 'datakey', cipher = '3DES' } = {}) =>
  new Dukpt(bdk, KSN, variant).dukptEncrypt(track, { encryptionMode: cipher }).toUpperCase();
const SALE = { amount: '12.50', ksn: KSN, encrypted: encrypt(VISA[1]) };
const base64 = (digits) => bytes(digits).toString('base64');

async function gatewayWith(options) {
  const gateway = closing(await serveGateway(options));
  const send = (body, more) => fetch(`${gateway.url}/any/path`, { method: 'POST', body, ...more });
  const pay = async (body) => (await send(typeof body === 'string' ? body : JSON.stringify(body))).json();
  return { ...gateway, send, pay };
}

describe('a sale', () => {
  it('is approved once, and logged with its card', async () => {
    const gateway = await gatewayWith();
    const approved = { result: 'approved', reason: null, last4: '1111', amount: '12.50', reference: '000001' };
    expect(await gateway.pay(SALE)).toEqual(approved);
    expect(await gateway.pay(SALE)).toMatchObject({ result: 'error', reason: 'duplicate-ksn', reference: '000002' });
    expect(gateway.requests()).toMatchObject([
      { card: { pan: '4111111111111111', expiry: '4912' }, ksn: KSN, body: JSON.stringify(SALE), detail: null },
      { detail: expect.stringContaining('unique') },
    ]);
  });

  it.each([
    ['base64', { ksn: base64(KSN), encrypted: base64(SALE.encrypted) }],
    ['lower-case hex', { ksn: KSN.toLowerCase(), encrypted: SALE.encrypted.toLowerCase() }],
    ['a list of tracks', { ksn: KSN, encrypted: [encrypt(VISA[0]), encrypt(VISA[1]), null] }],
    ['tracks end to end', { ksn: KSN, encrypted: encrypt(VISA[0]) + encrypt(VISA[1]) }],
    ['a clear track', { track: VISA[0] }],
    ['two clear tracks', { track: `${VISA[0]}\r${VISA[1]}\r` }],
    ['a track with no sentinels', { track: VISA[1].slice(1, -1) }],
    ['a typed frame', { frame: newReader({ level: 3, interface: 'usb-keyboard' }).swipe().text }],
  ])('may be given as %s', async (_, card) => {
    expect(await (await gatewayWith()).pay({ amount: 5, ...card })).toMatchObject({
      result: 'approved',
      last4: '1111',
    });
  });

  it.each(MANUAL.swipes)(
    "decrypts the manual's frame of $section, whose card expired in 2008",
    async ({ frame, ksn }) => {
      const gateway = await gatewayWith();
      await gateway.pay({ amount: '1', frame });
      expect(await gateway.nextRequest()).toMatchObject({ ksn, card: { pan: '4266841088889999' }, result: 'declined' });
    },
  );

  it.each([
    ['another BDK', { bdk: OTHER_BDK }, { bdk: OTHER_BDK }],
    ['the PIN key', { variant: 'pinkey' }, { keyVariant: 'pin' }],
    ['AES', { cipher: 'AES' }, { cipher: 'aes' }],
  ])('under %s needs a gateway that is set for it', async (_, keys, options) => {
    const sale = { ...SALE, encrypted: encrypt(VISA[1], keys) };
    const refused = { result: 'error', reason: 'cannot-decrypt', last4: null };
    const rules = [{ result: 'approved' }];
    expect(await (await gatewayWith({ rules })).pay(sale)).toMatchObject(refused);
    const gateway = await gatewayWith(options);
    expect([await gateway.pay(SALE), await gateway.pay(sale)]).toMatchObject([refused, { result: 'approved' }]);
  });

  it('is an error where the block with only the last LRC is lost or changed', () => {
    const [{ ksn, encrypted }] = decode(newReader({ level: 3 }).swipe('visa').bytes);
    const whole = bytes(encrypted[0]);
    const flips = Array.from({ length: 64 }, (_, bit) => {
      const changed = Buffer.from(whole);
      changed[whole.length - 8 + (bit >> 3)] ^= 1 << (bit & 7);
      return changed;
    });
    const reasonFor = (each) => new Gateway().charge({ ksn, encrypted: [each.toString('hex')] }).request.reason;
    expect(reasonFor(whole)).toBeNull();
    expect(new Set([...flips, whole.subarray(0, -8)].map(reasonFor))).toEqual(new Set(['cannot-decrypt']));
  });

  it.each([
    ['the next KSN', { ksn: 'FFFF9876543210E00009' }, 'cannot-decrypt', 'does not decrypt'],
    ['cut cipher text', { encrypted: SALE.encrypted.slice(0, -16) }, 'cannot-decrypt', 'cipher text'],
    ['a whole frame as cipher text', { encrypted: MANUAL.swipes[0].frame }, 'cannot-decrypt', 'cipher text'],
    [
      'a damaged frame',
      { encrypted: null, frame: MANUAL.swipes[0].frame.replace('3432', '3532') },
      'cannot-decrypt',
      'LRC',
    ],
    ['half a byte', { encrypted: SALE.encrypted.slice(1) }, 'bad-request', 'neither whole bytes'],
    ['a short KSN', { ksn: KSN.slice(2) }, 'bad-request', '9 bytes'],
    ['a misspelt KSN field', { ksn: null, KSN }, 'bad-request', 'It has "KSN"'],
    ['no amount', { amount: null }, 'bad-request', 'no amount'],
    ['the amount NaN', { amount: 'NaN' }, 'bad-request', 'not a number'],
    ['a thousands separator', { amount: '1,051' }, 'bad-request', 'not a number'],
    ['a negative amount', { amount: -5 }, 'bad-request', 'not a number'],
    ['two amounts', { amount: [1, 2] }, 'bad-request', 'different values'],
    ['no card', { encrypted: '' }, 'bad-request', 'no card'],
  ])('is an error with %s', async (_, change, reason, detail) => {
    const gateway = await gatewayWith();
    expect(await gateway.pay({ ...SALE, ...change })).toMatchObject({ result: 'error', reason });
    expect((await gateway.nextRequest()).detail).toContain(detail);
  });

  it.each([
    [';4111111111111111=2603101?', null],
    [';4111111111111111=2602101?', 'expired'],
    [';4111111111111111=3013101?', 'bad-card'],
    ['%B4111111111111111^A/B^ABCD101?', 'bad-card'],
    [';4111111111111112=4912101?', 'bad-card'],
    [';4111********1111=4912101?', 'bad-card'],
    [`${VISA[0]};5555555555554444=4912101?`, 'bad-card'],
    [';4111111111111111=49121', 'bad-card'],
    [';E?', 'bad-card'],
    [`${VISA[0]}${VISA[1]};5555555555554444=0101101?`, null],
    [`${VISA[1]};5555555555554444=0101101?`, null],
  ])('with the card %s in March 2026 has the reason %s', (track, reason) => {
    const { request } = new Gateway({}, () => new Date(2026, 2, 31)).charge({ track: [track] });
    expect(request).toMatchObject({ result: reason ? 'declined' : 'approved', reason });
  });
});

describe("a processor's own format", () => {
  const fields = { ksn: 'Key', encrypted: 'Block', amount: 'Purchase' };
  const xml = `<T><Cart><Items><Item><Purchase>1</Purchase></Item></Items></Cart><Amount><Purchase>12.50</Purchase></Amount>
    <a:Card xmlns:a="urn:a" Key="${KSN}"><a:Block>\n${SALE.encrypted}\n</a:Block></a:Card></T>`;
  const soap = (inner) =>
    `<?xml version="1.0"?><s:Envelope xmlns:s="urn:s"><s:Body><tran>${inner}</tran></s:Body></s:Envelope>`;
  const flat = { Key: base64(KSN), Block: base64(SALE.encrypted), Purchase: '12.50' };
  const multipart = new FormData();
  for (const [name, value] of Object.entries(flat)) multipart.set(name, value);

  it.each([
    ['nested JSON', `{"sale":[{"Purchase":12.50,"card":{"Key":"${KSN}","Block":"${SALE.encrypted}"}}]}`],
    ['a form', new URLSearchParams(flat)],
    ['a multipart form', multipart],
    ['XML in a form', new URLSearchParams({ request: xml })],
    ['XML', xml],
    ['XML in UTF-16', Buffer.from(`\ufeff${xml}`, 'utf16le')],
    ['XML escaped in SOAP', soap(xml.replaceAll('<', '&lt;'))],
    ['CDATA in SOAP', soap(`<![CDATA[${xml}]]>`)],
  ])('may be %s', async (_, body) => {
    const reply = await (await (await gatewayWith({ fields })).send(body)).json();
    expect(reply).toMatchObject({ result: 'approved', amount: '12.50', last4: '1111' });
  });

  it.each([
    ['an entity', `<!DOCTYPE T [<!ENTITY a "12.50">]>${xml.replace('12.50', '&a;')}`, /not valid XML/],
    ['cut JSON', '{"Key":', /not valid JSON/],
    ['JSON nested 100,000 deep', '['.repeat(1e5) + ']'.repeat(1e5), /no card/],
    ['XML nested 30,000 deep', '<a>'.repeat(3e4) + '</a>'.repeat(3e4), /not valid XML|no card/],
    ['a body over the limit', 'a'.repeat(300_000), /256 KiB/],
  ])('refuses %s', async (_, body, detail) => {
    const gateway = await gatewayWith({ fields });
    expect(await gateway.pay(body)).toMatchObject({ reason: 'bad-request' });
    expect((await gateway.nextRequest()).detail).toMatch(detail);
  });

  it.each([
    [{ body: '{"why":"{{reason}}"}' }, 'application/json', '{"why":"<a> & \\"{{last4}}\\""}'],
    [
      { body: '<R n="{{ last4 }}">{{reason}}</R>' },
      'text/xml',
      '<R n="1111">&lt;a&gt; &amp; &quot;{{last4}}&quot;</R>',
    ],
    [
      { body: 'why={{reason}}', type: 'application/x-www-form-urlencoded' },
      'urlencoded',
      'why=%3Ca%3E+%26+%22%7B%7Blast4%7D%7D%22',
    ],
  ])('keeps a reason as text in the reply %j', async (reply, type, body) => {
    const rules = [{ result: 'declined', reason: '<a> & "{{last4}}"' }];
    const gateway = await gatewayWith({ rules, replies: { declined: { status: 402, ...reply } } });
    const response = await gateway.send(JSON.stringify(SALE));
    expect([response.status, await response.text()]).toEqual([402, body]);
    expect(response.headers.get('content-type')).toContain(type);
  });
});

describe('rules', () => {
  it('match by amount or card, in order, until their count is used', async () => {
    const gateway = await gatewayWith({
      rules: [
        { amount: 10.5, result: 'declined', reason: 'insufficient-funds', count: 1 },
        { pan: '5555 5555 5555 4444', result: 'declined', reason: 'stolen' },
      ],
    });
    gateway.addRule({ amount: '7', result: 'error', reason: 'host-down' });
    const other = ';5555555555554444=4912101?';
    const reasons = [];
    for (const [amount, track] of [
      ['10.50', other],
      ['10.50', other],
      ['7.00', other],
      ['10.50', VISA[1]],
    ])
      reasons.push((await gateway.pay({ amount, track })).reason);
    expect(reasons).toEqual(['insufficient-funds', 'stolen', 'host-down', null]);
  });

  it('let a POS try again after a timeout, a hang-up and a decline', async () => {
    const rules = ['timeout', 'drop', 'declined'].map((result) => ({ result, count: 1 }));
    const gateway = await gatewayWith({ rules });
    const patience = new AbortController();
    const stalled = gateway.send(JSON.stringify(SALE), { signal: patience.signal });
    expect((await gateway.nextRequest()).result).toBe('timeout');
    await expect(gateway.pay(SALE)).rejects.toThrow('fetch failed');
    expect([await gateway.pay(SALE), await gateway.pay(SALE)]).toMatchObject([
      { result: 'declined' },
      { result: 'approved' },
    ]);
    patience.abort();
    await expect(stalled).rejects.toThrow('aborted');
  });

  it('hold an answer back, and not the next one', async () => {
    const gateway = await gatewayWith({ rules: [{ delayMs: 3_600_000, count: 1 }, { delayMs: 1 }] });
    const late = gateway.pay(SALE).catch(() => 'never answered');
    await gateway.nextRequest();
    expect((await gateway.pay(SALE)).reason).toBe('duplicate-ksn');
    await gateway.close();
    expect(await late).toBe('never answered');
  });

  it.each([
    [{ rules: [{ amount: '1' }] }, 'rules[0] does nothing'],
    [{ rules: [{ reason: 'stolen', delayMs: 1 }] }, 'refuses nothing'],
    [{ rules: [{ result: 'decline' }] }, 'Did you mean "declined"?'],
    [{ rules: [{ pan: 4111111111111111, result: 'drop' }] }, 'in quotes'],
    [{ replies: { approved: { body: '{{lastFour}}' } } }, 'not a field of the reply'],
    [{ replies: { error: { type: 'a/b\r\nSet-Cookie: a' } } }, 'not a content type'],
    [{ field: {} }, 'Did you mean "fields"?'],
  ])('and options such as %j are refused', (options, message) =>
    expect(serveGateway(options)).rejects.toThrow(message),
  );
});

describe('the server', () => {
  it('lets a page of another origin call it, and logs only sales', async () => {
    const { url, requests } = await gatewayWith();
    const headers = { origin: 'http://localhost:3000', 'access-control-request-headers': 'authorization' };
    const [{ headers: given }] = await once(request(url, { method: 'OPTIONS', headers }).end(), 'response');
    expect(given).toMatchObject({
      'access-control-allow-origin': headers.origin,
      'access-control-allow-headers': 'authorization',
    });
    expect([(await fetch(url)).status, requests(), url]).toEqual([405, [], expect.stringContaining('//127.0.0.1:')]);
  });

  it('gives each request to one wait, and none to a wait that was given up', async () => {
    const gateway = await gatewayWith();
    await expect(gateway.nextRequest({ timeoutMs: 0 })).rejects.toThrow(`Check that the POS posts to ${gateway.url}`);
    const patience = new AbortController();
    const [givenUp, first, second] = [{ signal: patience.signal }, {}, {}].map(gateway.nextRequest);
    patience.abort();
    await expect(givenUp).rejects.toThrow('aborted');
    await gateway.pay(SALE);
    expect((await first).ksn).toBe(KSN);
    await Promise.all([expect(second).rejects.toThrow('The gateway is closed'), gateway.close()]);
  });
});
