// A user's program, written against the third release. It prints what it sees.
import { once } from 'node:events';
import { connect } from 'node:net';
import { createReader, decode, SecureMagClient, serveControlApi, serveTcp } from 'securemag-emulator';

const show = (name, ...values) => console.log(name, JSON.stringify(values));

const reader = createReader({ level: 3, format: 'enhanced', cipher: 'aes', aesFlag: true, seed: 1, clock: 'manual' });
const heard = [];
const hear = ({ type }) => heard.push(type);
reader.on('swipe', hear);
reader.once('command', hear);
const tcp = await serveTcp(reader, { port: 0, label: 'an option of my own' });
const socket = connect(tcp.port, tcp.host);
const client = new SecureMagClient(socket);
await once(socket, 'connect');
await reader.hostConnected({ timeoutMs: 30_000, label: 'mine too' });
await client.authenticate({ seconds: 600, sessionId: '0102030405060708', label: 'and this' });
const next = new Promise((resolve) => client.once('swipe', resolve));
const { bytes, hosts } = reader.swipe('amex', { direction: 'reverse', speed: 30 });
const { card, warnings, sessionId, cipher } = await next;
reader.off('swipe', hear);
show('client', hosts, card, warnings, sessionId, cipher, heard);
show('decode', decode(`12:00:01 rx ${bytes.toString('hex')}`, { passedOver: false, note: 'mine' })[0].card);
client.close();
socket.destroy();
await tcp.close();

reader.authenticate({ seconds: 120 });
reader.addFault({ type: 'wrong-checksum', count: 1 });
show('faults', reader.faults(), decode(reader.swipe().bytes)[0].problem.code, reader.faults());
try {
  reader.swipe('vias');
} catch ({ code, reason, fix, message }) {
  show('error', code, message.startsWith(reason), message.endsWith(fix));
}
reader.close();

const wedge = createReader({ interface: 'usb-keyboard', firmware: '5.28' });
wedge.addFault({ type: 'lost-shift', count: 1 });
show('typed', wedge.swipe().text, decode(createReader().swipe({ jis: 'a9'.padEnd(69, '0') }).bytes)[0].jis);

const api = await serveControlApi();
const ask = async (route, body) => {
  const request = body && { method: 'POST', body: JSON.stringify(body) };
  return (await fetch(`http://127.0.0.1:${api.port}/api/${route}`, request)).json();
};
const { id } = await ask('readers', { level: 3 });
await ask(`readers/${id}/settings`, { prePan: 6 });
const swiped = await ask(`readers/${id}/swipe`, { card: 'visa' });
const { events } = await ask(`readers/${id}/events`);
const { items } = await ask('decode', { data: swiped.bytes, strict: true });
const { till, gateway } = await ask('practice-sale', { data: swiped.bytes });
show(
  'api',
  swiped.written,
  [...new Set(events.map(({ type }) => type))],
  items[0].masked,
  till.account,
  gateway.approved,
);
await api.close();
