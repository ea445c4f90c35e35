// Does one kind of work, a round for each message, in a process of its own so that no other's garbage is in its heap.
import { createCipheriv, hash } from 'node:crypto';
import Dukpt from 'dukpt';
import { createReader } from 'securemag-emulator';

const BDK = '0123456789ABCDEFFEDCBA9876543210';
const cardOf = (pan) => ({ track1: `%B${pan}^TEST/VISA^491210100000000?`, track2: `;${pan}=491210100000000?` });
const CARD = cardOf('4111111111111111');
const TRACKS = [`${CARD.track1}L`, `${CARD.track2}2`];
const STARTS = [0x100000, 0x120000, 0x140000, 0x160000, 0x180000, 0x1a0000, 0x1b0000, 0x1c0000];
const COUNT = 10_000;
const ksnAt = (counter) => `62994901190000${counter.toString(16).toUpperCase()}`;

const readerAt = (round) => createReader({ level: 3, ksn: ksnAt(STARTS[round % STARTS.length]) });

/** One DUKPT step, the data key, the cipher text and two hashes, on buffers that are ready made. */
function bareCrypto() {
  const [key, block, padded] = [
    Buffer.from(BDK, 'hex'),
    Buffer.alloc(8),
    Buffer.from(TRACKS.join('').padEnd(88, '\0')),
  ];
  for (let count = 0; count < COUNT; count++) {
    createCipheriv('des-ede', key, null).update(block);
    createCipheriv('des-ede', key, null).update(block);
    createCipheriv('des-ede', key, null).update(key);
    createCipheriv('des-ede-cbc', key, block).update(padded);
    for (const track of TRACKS) hash('sha1', track, 'binary');
  }
}

function npmDukpt(ksns) {
  for (const ksn of ksns)
    new Dukpt(BDK, ksn).dukptEncrypt(TRACKS.join(''), { inputEncoding: 'ascii', outputEncoding: 'hex' });
}

const through = (cardAt) => (round) => {
  const reader = readerAt(round);
  reader.connect({ receive() {} });
  for (let count = 0; count < COUNT; count++) reader.swipe(cardAt(count));
};

const WORKS = {
  name: () => through(() => 'visa'),
  different() {
    const cards = Array.from({ length: COUNT }, (_, number) => cardOf(4_000_000_000_000_000 + number));
    return through((number) => cards[number]);
  },
  fresh: () => () => {
    for (let count = 0; count < COUNT; count++) {
      const reader = createReader({ level: 3 });
      reader.swipe('visa');
      reader.close();
    }
  },
  npm() {
    const ksns = STARTS.map((_, round) => {
      const reader = readerAt(round);
      return Array.from({ length: COUNT }, () => reader.swipe().ksn);
    });
    return (round) => npmDukpt(ksns[round % STARTS.length]);
  },
  // The KSNs that `emit --count 100000` goes through. Low counters have fewer bits set, which makes npm dukpt faster.
  npmFromFirst() {
    const reader = createReader({ level: 3 });
    const ksns = Array.from({ length: 10 * COUNT }, () => reader.swipe().ksn);
    return () => npmDukpt(ksns);
  },
  bare: () => bareCrypto,
};

const work = WORKS[process.argv[2]]();
process.on('message', (round) => {
  work(round);
  process.send(COUNT);
});
