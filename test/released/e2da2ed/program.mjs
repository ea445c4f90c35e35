// A user's program, written against the second release. It prints what it sees.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { connect } from 'node:net';
import { SerialPortStream } from '@serialport/stream';
import { JSDOM } from 'jsdom';
import * as securemag from 'securemag-emulator';
import { fuzzHost } from 'securemag-emulator/fuzz';

const { createReader, decode, mockNodeHid, mockSerialPort, SecureMagClient, SecureMagError, typeSwipe } = securemag;
const show = (name, ...values) => console.log(name, JSON.stringify(values));

show('require', createRequire(import.meta.url)('securemag-emulator').createReader === createReader);
const own = new SecureMagError('TIMEOUT', 'Too late', 'Hurry.');
show('error', own.code, own.fix, own.message.startsWith('Too late'), own instanceof Error);

const reader = createReader({ level: 3, firmware: '5.28', format: 'enhanced', cipher: 'aes', seed: 1, keyLifetime: 9 });
const tcp = await securemag.serveTcp(reader, { port: 0, comment: 'an option of my own' });
await reader.hostConnected({ timeoutMs: 1 }).catch(({ code }) => show('no host', code));
const socket = connect(tcp.port, tcp.host);
const client = new SecureMagClient(socket, { timeoutMs: 30_000, label: 'another one' });
await reader.hostConnected();
const { hosts, ksn, bytes } = reader.swipe('amex');
const { clear, encrypted, hashes, keyVariant } = await client.nextSwipe();
show('tcp', hosts, ksn, await reader.written(), clear, encrypted, hashes, keyVariant);
show(
  'bare',
  decode(encrypted[1], { ksn, note: 'mine' }).map(({ format, clear }) => [format, clear]),
);
show('base64', decode(bytes.toString('base64'))[0].masked);
await client.set({ editAddedFields: 'AB' });
show('setting', await client.get('editAddedFields'), reader.send('53 FB 03 02 41 42').toString('hex'));
client.close();
socket.destroy();
await tcp.close();
reader.close();

const wedge = createReader({ interface: 'usb-keyboard', set: { layout: 'de' } });
const field = new JSDOM('<input>').window.document.querySelector('input');
const { text, keys } = await typeSwipe(field, wedge, { track2: '1234' }, { hostLayout: 'de' });
show('typed', field.value, text, keys[0]);

const plain = createReader();
const { path, binding } = mockSerialPort(plain, { path: 'COM7', usbVendorId: 0x0403, usbProductId: 0x6001 });
const port = new SerialPortStream({ path, binding, baudRate: 9600 });
await once(port, 'open');
plain.swipe('%B4111111111111111^TEST/PASTED^4912101?');
show('binding', (await binding.list())[0].vendorId, String((await once(port, 'data'))[0]));
port.close();

const hid = createReader({ interface: 'usb-hid' });
const device = await mockNodeHid(hid, { platform: 'linux' }).HIDAsync.open(0x0acd, 0x2010);
hid.swipe();
show('node-hid', (await device.read(1000)).length);
await device.close();

const api = await securemag.serveControlApi({ token: 'secret' });
const post = async (route, body) => {
  const request = { method: 'POST', headers: { authorization: 'Bearer secret' }, body: JSON.stringify(body) };
  return (await fetch(`http://127.0.0.1:${api.port}/api/${route}`, request)).json();
};
const { id } = await post('readers', { level: 3 });
const first = await post(`readers/${id}/swipe`, {});
await post(`readers/${id}/reset`, {});
const refused = await post(`readers/${id}/swipe`, { card: 'no-such-card' });
show('api', first.ksn, (await post(`readers/${id}/swipe`, {})).ksn, refused.code, refused.message);
await api.close();

const pos = {
  start: (fuzzed) => ({ fuzzed, held: Buffer.alloc(0) }),
  observe(state, report) {
    const receive = (chunk) => {
      state.held = Buffer.concat([state.held, chunk]);
      while (state.held.length >= 3 && state.held.length >= state.held.readUInt16LE(1) + 6) {
        const frame = state.held.subarray(0, state.held.readUInt16LE(1) + 6);
        state.held = state.held.subarray(frame.length);
        const [swipe] = decode(frame);
        report(swipe.masked.some(Boolean) ? { ksn: swipe.ksn } : { error: 'no bank card' });
      }
    };
    state.fuzzed.connect({ receive });
  },
};
const summary = await fuzzHost(pos, { runs: 5, seed: 1, cards: 'bank', timeoutMs: 30_000 });
show('fuzz', summary.seed, summary.runs, summary.checked, typeof summary.covered, Array.isArray(summary.warnings));
