// A host that greets the reader, never decrypts, and reports what it would give a gateway. Its argument names one bug.
import { setTimeout as sleep } from 'node:timers/promises';
import { hexOf, partsOf } from './frames.mjs';
import { ACK, attempt, bug, converse } from './link.mjs';

let greeted = false;

function relay(frame) {
  if (!greeted) throw new Error('a swipe came before the greeting was over');
  const { masked1, masked2, cipher, ksn } = partsOf(frame, bug);
  const pan = /^(?:%\*|;)([\d*]+)/.exec(masked2 || masked1)[1];
  let encrypted = hexOf(cipher);
  if (bug === 'unpadded-hex') encrypted = [...cipher].map((byte) => byte.toString(16)).join('');
  if (bug === 'cipher-as-text')
    encrypted = hexOf(Buffer.from(Buffer.from(cipher).toString('latin1').replaceAll('\r', '\n'), 'latin1'));
  return {
    masked1,
    masked2: bug === 'masked-2-first' ? masked2.slice(0, 37) : masked2,
    encrypted,
    ksn: hexOf(ksn),
    last4: bug === 'last4-at-12' ? pan.slice(12, 16) : pan.slice(-4),
    frame: hexOf(bug === 'frame-255' ? frame.subarray(0, 255 + 6) : frame),
  };
}

converse(
  async (ask) => {
    greeted = false;
    await sleep(Number(process.env.GREET_AFTER_MS ?? 0));
    for (;;) {
      const reply = await ask(0x52, 0x7e);
      if (reply?.[0] === ACK && reply[4] === 0x33) break;
      if (bug === 'greets-once') return;
      await sleep(10);
    }
    greeted = true;
  },
  // A swipe may come in one read with the greeting's reply, which must be dealt with first.
  (frame) => setImmediate(attempt, () => relay(frame)),
);
