// A small host for level 3, original format, TDES. It shares no code with the emulator. Its argument names one bug.
import { createDecipheriv } from 'node:crypto';
import { connect } from 'node:net';
import Dukpt from 'dukpt';

const bug = process.argv[2];
const BDK = '0123456789ABCDEFFEDCBA9876543210';
const say = (report) => console.log(JSON.stringify(report));

function parse(frame) {
  const data = frame.subarray(3, -3);
  const lrc = data.reduce((all, byte) => all ^ byte, 0);
  const sum = data.reduce((all, byte) => all + byte, 0) & 0xff;
  if (bug !== 'no-checks' && (lrc !== frame.at(-3) || sum !== frame.at(-2))) throw new Error('bad checksum');
  const [one, two, three] = data.subarray(2, 5);
  const start = 5 + one + two + (bug === 'no-track-3' ? 0 : three);
  const size = bug === 'always-padded' ? (Math.floor((one + two) / 8) + 1) * 8 : Math.ceil((one + two) / 8) * 8;
  const hashes = 20 * ((one > 0) + (two > 0));
  const ksn = data.subarray(start + size + hashes, start + size + hashes + 10);
  const forKey = Buffer.from(ksn);
  if (bug === 'short-counter') forKey[7] &= 0xe0;
  const key = new Dukpt(BDK, forKey.toString('hex'), bug === 'pin-variant' ? 'pinkey' : 'datakey')._sessionKey;
  const decipher = createDecipheriv('des-ede-cbc', Buffer.from(key, 'hex'), Buffer.alloc(8)).setAutoPadding(false);
  const clear = decipher.update(data.subarray(start, start + size)).toString('latin1');
  const track = (text) => text.slice(0, -1) || null;
  const track1 = track(clear.slice(0, one));
  if (bug === 'track-1-assumed') track1.split('^');
  if (bug === 'pan-16' && two > 0 && clear[one + 17] !== '=') throw new Error('not a card number');
  const track3 = track(data.toString('latin1', 5 + one + two, 5 + one + two + three));
  return { track1, track2: track(clear.slice(one, one + two)), track3, ksn: ksn.toString('hex') };
}

function handle(frame) {
  if (bug === 'track-1-assumed') return say(parse(frame));
  try {
    say(parse(frame));
  } catch (error) {
    say({ error: error.message });
  }
}

function frameSize(bytes) {
  if (bug === 'split-at-etx') return bytes.indexOf(0x03) + 1 || undefined;
  if (bytes.length < 3) return undefined;
  const size = 6 + bytes[1] + (bug === 'one-byte-length' ? 0 : 256 * bytes[2]);
  // Looks for ETX only after the data, and forgets that the LRC and the checksum can be 03 too.
  return bug === 'etx-in-trailer' ? bytes.indexOf(0x03, size - 3) + 1 || undefined : size;
}

let received = Buffer.alloc(0);
const [host, port] = process.env.SECUREMAG_TCP.split(':');
connect(Number(port), host).on('data', (chunk) => {
  if (bug === 'one-read') return handle(chunk);
  received = Buffer.concat([
    received,
    bug === 'xon-xoff' ? chunk.filter((byte) => byte !== 0x11 && byte !== 0x13) : chunk,
  ]);
  for (let size = frameSize(received); size <= received.length; size = frameSize(received)) {
    handle(received.subarray(0, size));
    received = received.subarray(bug === 'drops-rest' ? received.length : size);
  }
});
