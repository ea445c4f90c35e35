// A host that authenticates before each swipe, and watches the reader's status. Its argument names one bug.
import { createCipheriv, createDecipheriv } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { ACK, attempt, bug, converse, decrypt, keyOf } from './link.mjs';

const AUTHENTICATED = 2;
const masked = (key, mask) => key.map((byte) => byte ^ mask);
let onSwipe;
let firstKsn;

/** The PIN variant, with its mask taken off again. */
function transactionKey(ksn) {
  return keyOf(ksn, 'pinkey').map((byte, index) => (index % 8 === 7 ? byte ^ 0xff : byte));
}

async function authenticate(ask) {
  const reply = await ask(0x52, 0x80, 0x02, 0x00, 0x78);
  if (reply?.length !== 30) return false;
  const ksn = Buffer.from(reply.subarray(2, 12));
  firstKsn ??= ksn;
  if (bug === 'short-challenge-counter') ksn[7] &= 0xe0;
  const key = transactionKey(bug === 'keeps-first-key' ? firstKsn : ksn);
  const challenge = createDecipheriv('des-ede', masked(key, 0xf0), null)
    .setAutoPadding(false)
    .update(reply.subarray(12, 20));
  const answer = createCipheriv('des-ede', masked(key, 0x3c), null).update(
    Buffer.of(...challenge.subarray(0, 6), 0, 120),
  );
  return (await ask(0x53, 0x82, 0x08, ...answer))?.[0] === ACK;
}

converse(
  async (ask) => {
    let swiped;
    onSwipe = () => {
      swiped = true;
    };
    for (let failures = 0; ; ) {
      swiped = false;
      if (!(await authenticate(ask))) {
        if (bug === 'gives-up') return setInterval(() => {}, 1000);
        // A late reply that is still on its way must not pass for the next one.
        await sleep(Math.min(10 * 2 ** failures++, 400));
        continue;
      }
      failures = 0;
      while (!swiped) {
        await sleep(2);
        if (bug === 'never-asks-status' || swiped) continue;
        const status = await ask(0x52, 0x83);
        if (bug === 'frame-as-reply' && status?.[0] === 0x02) throw new Error('that is not a status');
        if (status?.length > 4 && status[4] !== AUTHENTICATED) break;
      }
    }
  },
  (frame) => {
    onSwipe();
    attempt(() => decrypt(frame, bug === 'no-session-id' ? 0 : 8));
  },
);
