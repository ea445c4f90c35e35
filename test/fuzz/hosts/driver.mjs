// A driver in the blocking style of most real ones: it sends a command, reads until the reply is whole, and sleeps between polls.
// Its first argument names one bug, or is "-". Its second is its kind, and a third, "gateway", makes it post each card and print none.
import { createCipheriv, createDecipheriv } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { frameSize, hexOf, lrcOf, partsOf } from './frames.mjs';
import { ACK, bug, decrypt, dial, keyOf, say } from './link.mjs';

const [kind, gateway] = process.argv.slice(3);
const MS = { reply: 400, poll: kind === 'patient' ? 250 : 40, retry: 100 };
const NAK = kind === 'keyboard' ? 0xfd : 0x15;
const STATUSES = [ACK, NAK, 0x16, 0x17, 0x18];
const SESSION = Buffer.from('SESSION1');

class Retry extends Error {}
let socket;
let held = Buffer.alloc(0);
let wake;
let lastTaken;

/** Waits for more bytes. Gives false where none came in time. */
async function more(ms) {
  const { length } = held;
  if (!socket.destroyed)
    await new Promise((resolve) => {
      // After a stall, bytes that are already here get their turn first.
      const timer = ms === Infinity ? undefined : setTimeout(() => setImmediate(resolve), ms);
      wake = () => resolve(clearTimeout(timer));
    });
  if (held.length === length && socket.destroyed) throw new Error('hung up');
  return held.length > length;
}

function take(size) {
  const message = held.subarray(0, size);
  held = held.subarray(size);
  return message;
}

async function report(make) {
  let card;
  try {
    card = make();
  } catch (error) {
    card = { error: error.message };
  }
  if (!gateway) return say(card);
  if (!card.error)
    await fetch(process.env.SECUREMAG_GATEWAY, { method: 'POST', body: JSON.stringify({ amount: '1.00', ...card }) });
}

function secure(frame) {
  const sessionBytes = /level4|timer/.test(kind) ? 8 : 0;
  const { cipher, ksn, one, two } = partsOf(frame, bug, sessionBytes);
  if (gateway)
    return {
      ksn: hexOf(ksn),
      encrypted: bug === 'unpadded-hex' ? BigInt(`0x${hexOf(cipher)}`).toString(16) : hexOf(cipher),
    };
  if (sessionBytes && bug !== 'any-session') {
    const clear = createDecipheriv('des-ede-cbc', keyOf(ksn, 'datakey'), Buffer.alloc(8))
      .setAutoPadding(false)
      .update(cipher);
    if (!clear.subarray(one + two, one + two + 8).equals(SESSION)) throw new Error('not our session');
  }
  const card = decrypt(frame, sessionBytes);
  if (bug === 'ksn-as-number') card.ksn = card.ksn.replace(/^0+/, '');
  if (kind === 'track2' && !card.track2) throw new Error('no track 2');
  return card;
}

function opos(message) {
  const tracks = { track1: null, track2: null };
  const records = [];
  for (let at = 2; at < message.length; at += records.at(-1).length + 1)
    records.push(message.toString('latin1', at, at + 5 + 16 * (message[at + 2] & 15) + (message[at + 3] & 15)));
  for (const record of records) {
    if (!/^[123] /.test(record) || lrcOf(Buffer.from(record, 'latin1')) !== 0) throw new Error('bad record');
    if (record[0] !== '3') tracks[`track${record[0]}`] = record.slice(4, -2);
  }
  return tracks;
}

function rawTrack(digits, width) {
  const bits = [...digits].map((digit) => Number.parseInt(digit, 16).toString(2).padStart(4, '0')).join('');
  for (const order of bug === 'forward-only' ? [bits] : [bits, [...bits].reverse().join('')]) {
    const groups = order
      .replace(/^0+/, '')
      .padEnd(900, '0')
      .match(new RegExp(`.{${width}}`, 'g'));
    const values = groups.map((group) => Number.parseInt([...group.slice(0, -1)].reverse().join(''), 2));
    const text = values.map((value) => String.fromCharCode(value + (width === 7 ? 32 : 48))).join('');
    const end = text.indexOf('?') + 1;
    const odd = groups.slice(0, end + 1).every((group) => group.replaceAll('0', '').length % 2 === 1);
    const checked = bug === 'no-lrc' || lrcOf(values.slice(0, end + 1)) === 0;
    if (text[0] === (width === 7 ? '%' : ';') && end > 0 && odd && checked) return text.slice(0, end);
  }
  throw new Error('bad track');
}

function raw(message) {
  const tracks = { track1: null, track2: null };
  for (const [, number, digits] of message.toString('latin1').matchAll(/([\x01\x02])([\dA-F]+)/g))
    tracks[`track${number.charCodeAt(0)}`] = rawTrack(digits, number === '\x01' ? 7 : 5);
  return tracks;
}

/** Takes a swipe that the reader sent by itself, if a whole one is at the front. */
async function takeSwipe() {
  const size = kind === 'hid' ? 537 : frameSize(held);
  if (!(held.length >= size)) return false;
  const message = take(size);
  await report(() => secure(message.subarray(0, frameSize(message))));
  return true;
}

function replySize([code, id]) {
  if (held[0] !== ACK || (code !== 0x51 && code !== 0x52)) return 1;
  if (bug === 'finds-etx' && id === 0x80 && held.includes(0x03, 12)) return held.indexOf(0x03, 12) + 2;
  if (id === 0x80) return 30;
  return held.length < 4 ? undefined : 6 + held[3] + (code === 0x51 ? 256 * held[2] : 0);
}

/** Gives the status and the data. */
async function ask(...body) {
  socket.write(Buffer.of(0x02, ...body, 0x03, lrcOf([0x02, ...body, 0x03])));
  for (let reads = 0; ; ) {
    if (held[0] === 0x02 && bug === 'swipe-as-reply') throw new Retry(hexOf(take(held.length)));
    if (held[0] === 0x02 && (await takeSwipe())) continue;
    if (held.length > 0 && held[0] !== 0x02 && !STATUSES.includes(held[0])) throw new Retry('junk');
    if (STATUSES.includes(held[0]) && (held.length >= replySize(body) || (bug === 'one-read' && reads > 0))) break;
    if (!(await more(bug === 'no-timeout' ? Infinity : MS.reply))) throw new Retry('no reply');
    reads++;
  }
  let reply = take(replySize(body) ?? held.length);
  if (bug === 'flushes') held = Buffer.alloc(0);
  if (bug === 'trims-zeros') reply = reply.subarray(0, reply.findLastIndex(Boolean) + 1);
  if (reply.length > 1 && (lrcOf(reply.subarray(1)) !== 0 || reply.at(-2) !== 0x03)) throw new Retry('bad reply');
  return [reply[0], reply.subarray(2, -2)];
}

async function demand(...body) {
  const [status, data] = await ask(...body);
  if (status === 0x16 && bug === 'dies-on-16') process.exit(1);
  if (status === 0x17 && bug !== 'refuses-17') return data;
  if (status !== ACK && !(bug === 'ignores-nak' && body[0] === 0x53)) throw new Retry(`status ${status}`);
  return data;
}

async function listen(ms) {
  const end = performance.now() + ms;
  do {
    if (held[0] === 0x02 && (await takeSwipe())) return true;
    if (held.length > 0 && held[0] !== 0x02) throw new Retry('junk');
    if (held.length > 0 && !(await more(MS.reply))) throw new Retry('half a frame');
  } while (held.length > 0 || (await more(end - performance.now())));
  return false;
}

async function authenticate() {
  const reply = await demand(0x52, 0x80, 0x02, 0x00, 0x78);
  if (reply.length !== 26) throw new Retry('bad challenge');
  const ksn = Buffer.from(reply.subarray(0, 10));
  if (bug === 'dies-on-etx-in-ksn' && ksn.includes(0x03)) process.exit(1);
  authenticate.first ??= ksn;
  if (bug === 'keeps-device') authenticate.first.copy(ksn, 0, 0, 7);
  // The PIN variant, with its mask taken off again.
  const key = (mask) => keyOf(ksn, 'pinkey').map((byte, index) => byte ^ mask ^ (index % 8 === 7 ? 0xff : 0));
  const challenge = createDecipheriv('des-ede', key(0xf0), null).setAutoPadding(false).update(reply.subarray(10, 18));
  const answer = createCipheriv('des-ede', key(0x3c), null).update(
    Buffer.of(...challenge.subarray(0, 6), 0, 120, ...SESSION),
  );
  await demand(0x53, 0x82, 0x10, ...answer);
}

async function level4() {
  await authenticate();
  if (kind === 'timer') return listen(120_000);
  while (!(await listen(MS.poll))) {
    const status = await demand(0x52, 0x83);
    if (status.length !== 4) throw new Retry('bad status');
    if (status[2] !== 2) return;
  }
  if (bug === 'stops-at-bad-read' && (await demand(0x52, 0x83))[3] === 3) await listen(120_000);
}

async function poll() {
  const [status, data] = await ask(0x51, 0x01, 0x30);
  if (status === NAK && bug === 'arms-blindly') await demand(0x50, 0x01, 0x30);
  if (status === NAK) return sleep(MS.poll);
  if (status !== ACK || data.length < 2) throw new Retry('not a buffer');
  const message = data.subarray(2);
  if (bug === 'arms-first') await demand(0x50, 0x01, 0x30);
  if (message.length > 0 && !lastTaken?.equals(message)) await report(() => (({ opos, raw })[kind] ?? secure)(message));
  if (bug !== 'reports-again' && message.length > 0) lastTaken = message;
  if (bug !== 'arms-first') await demand(0x50, 0x01, 0x30);
  lastTaken = undefined;
}

const direct = /level4|timer|hid|track2/.test(kind);
async function setUp() {
  if ((await demand(0x52, 0x7e))[0] !== 0x7e) throw new Retry('not the level');
  if (direct || (bug === 'sets-up-once' && setUp.done)) return;
  if (kind === 'opos') await demand(0x4d, 0x01, 0x31);
  if (kind === 'raw') await demand(0x53, 0x1d, 0x01, 0x30);
  await demand(0x53, 0x1a, 0x01, 0x32);
  setUp.done = true;
}

for (let connections = 1; ; connections++) {
  if (bug !== 'keeps-half') held = Buffer.alloc(0);
  socket = dial().on('error', () => {});
  socket
    .on('close', () => wake?.())
    .on('data', (bytes) => {
      held = Buffer.concat([held, bytes]);
      wake?.();
    });
  for (let failure; !failure || failure instanceof Retry; ) {
    try {
      if (failure) {
        console.error(`${new Date().toISOString()} ${failure.message}`);
        // Whatever is still on its way is waited out, and only whole swipes in it are kept.
        while (await more(MS.retry));
        while (held.length > 0)
          if (!(direct && held[0] === 0x02 && held[2] < 2 && held[3] < 4 && (await takeSwipe()))) take(1);
      }
      await setUp();
      for (;;)
        await (/level4|timer/.test(kind) ? level4() : direct ? listen(MS.poll).then(() => demand(0x52, 0x51)) : poll());
    } catch (error) {
      failure = error;
    }
  }
  socket.destroy();
  if (bug === 'no-reconnect' || (bug === 'reconnects-once' && connections > 1)) await sleep(1e6);
  await sleep(MS.retry);
}
