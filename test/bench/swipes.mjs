import { createCipheriv, hash } from 'node:crypto';
import Dukpt from 'dukpt';
import { createReader } from 'securemag-emulator';
import { race, row } from './measure.mjs';

const BDK = '0123456789ABCDEFFEDCBA9876543210';
const CARD = { track1: '%B4111111111111111^TEST/VISA^491210100000000?', track2: ';4111111111111111=491210100000000?' };
const TRACKS = [`${CARD.track1}L`, `${CARD.track2}2`];
const STARTS = [0x100000, 0x120000, 0x140000, 0x160000, 0x180000, 0x1a0000, 0x1b0000, 0x1c0000];
const COUNT = 10_000;
const ksnAt = (counter) => `62994901190000${counter.toString(16).toUpperCase()}`;

/** One DUKPT step, the data key, the cipher text and two hashes, on buffers that are ready made. */
function bareCrypto(alongside) {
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
    alongside();
  }
}

export async function swipes() {
  const readerAt = (round) => createReader({ level: 3, ksn: ksnAt(STARTS[round % STARTS.length]) });
  const ksns = STARTS.map((_, round) => {
    const reader = readerAt(round);
    return Array.from({ length: COUNT }, () => reader.swipe().ksn);
  });
  const through = (card) => (round) => {
    const reader = readerAt(round);
    reader.connect({ receive() {} });
    for (let count = 0; count < COUNT; count++) reader.swipe(card);
  };
  const peer = (round) => {
    for (const ksn of ksns[round % STARTS.length])
      new Dukpt(BDK, ksn).dukptEncrypt(TRACKS.join(''), { inputEncoding: 'ascii', outputEncoding: 'hex' });
  };
  const withMachine = (round) => {
    const { controller } = readerAt(round);
    bareCrypto(() => controller.send({ type: 'SWIPE', good: true, captured: { key: {} } }));
  };
  const [byName, byTracks, npm, bare, floor] = (
    await race(24, [through('visa'), through(CARD), peer, () => bareCrypto(() => {}), withMachine])
  ).map((ms) => (1000 * ms) / COUNT);
  const us = (value) => `${value.toFixed(1)} µs`;
  const rows = Object.entries({ 'a deck card': byName, 'a card given by its tracks': byTracks }).flatMap(
    ([card, ours]) => [
      row(
        `Level 3 swipe of ${card}`,
        us(ours),
        `npm dukpt ${us(npm)}`,
        `${(npm / ours).toFixed(2)}× its rate`,
        '≥ 2×',
        npm / ours >= 2,
      ),
      row(
        'The same',
        us(ours),
        `bare node:crypto ${us(bare)}`,
        `${(ours / bare).toFixed(2)}× its time`,
        '≤ 2×',
        ours / bare <= 2,
      ),
    ],
  );
  return [
    ...rows,
    row(
      'Those bare calls and one xstate event, nothing else',
      us(floor),
      `bare node:crypto ${us(bare)}`,
      `${(floor / bare).toFixed(2)}× its time`,
      '',
      undefined,
    ),
  ];
}

export function life() {
  const [reader, young] = [createReader({ level: 3 }), createReader({ level: 3 })];
  const megabytes = () => {
    for (const _ of [1, 2]) gc();
    const { heapUsed, external } = process.memoryUsage();
    return (heapUsed + external) / 1e6;
  };
  const seconds = (swiped, count) => {
    const start = performance.now();
    for (let done = 0; done < count; done++) if (!swiped.swipe().sent) throw new Error('The keys ran out early');
    return (performance.now() - start) / 1000;
  };
  // A second reader lives its first 100,000 swipes in between, so that the machine's moods fall on both.
  let [whole, first, early] = [0, 0, 0];
  for (let slice = 1; slice <= 200; slice++) {
    whole += seconds(reader, 5000);
    first += seconds(young, 500);
    if (slice === 20) early = megabytes();
  }
  const late = megabytes();
  const met = whole / first <= 11 && late - early < 1 && reader.status().level === 0;
  return [
    row(
      'A million swipes, then level 0',
      `${whole.toFixed(1)} s, ${late.toFixed(1)} MB`,
      `first 100,000: ${first.toFixed(2)} s, ${early.toFixed(1)} MB`,
      `${(whole / first).toFixed(1)}× the time`,
      '≤ 11×, memory flat',
      met,
    ),
  ];
}
