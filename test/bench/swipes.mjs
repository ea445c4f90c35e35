import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReader } from 'securemag-emulator';
import { BIN, PLAIN_ENV, race, row } from './measure.mjs';

const us = (value) => `${value.toFixed(1)} µs`;
const start = (work) => fork(new URL('swipe-worker.mjs', import.meta.url), [work], { execArgv: [] });

export async function swipes() {
  const workers = ['name', 'different', 'npm', 'bare', 'fresh'].map(start);
  let count = 0;
  const turn = (worker) => async (round) => {
    worker.send(round);
    [count] = await once(worker, 'message');
  };
  const [byName, different, npm, bare, fresh] = (await race(24, workers.map(turn))).map((ms) => (1000 * ms) / count);
  for (const worker of workers) worker.kill();
  const rows = Object.entries({ 'a deck card': byName, 'a different card each time': different }).flatMap(
    ([card, ours]) => [
      row(
        `Level 3 swipe of ${card}`,
        us(ours),
        `npm dukpt ${us(npm)}`,
        `${(npm / ours).toFixed(2)}× its rate`,
        '≥ 2.5×',
        npm / ours >= 2.5,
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
      'A new level 3 reader, one swipe and `close`',
      us(fresh),
      `a warm swipe ${us(byName)}`,
      `${(fresh / byName).toFixed(1)} warm swipes`,
      '≤ 6',
      fresh / byName <= 6,
    ),
  ];
}

/** The whole command, from its start to its exit, with this process reading the pipe. */
export async function emitting() {
  const count = 100_000;
  const emit = async () => {
    const child = spawn(process.execPath, [BIN, 'emit', '--level', '3', '--count', String(count)], { env: PLAIN_ENV });
    let lines = 0;
    for await (const chunk of child.stdout)
      for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) lines++;
    if (lines !== count) throw new Error(`emit gave ${lines} swipes`);
  };
  const worker = start('npmFromFirst');
  const baseline = () => {
    worker.send(0);
    return once(worker, 'message');
  };
  const [ours, npm] = (await race(5, [emit, baseline])).map((ms) => (1000 * ms) / count);
  worker.kill();
  return [
    row(
      '`emit --level 3 --count 100000` into a pipe, a swipe',
      us(ours),
      `npm dukpt ${us(npm)}`,
      `${(npm / ours).toFixed(2)}× its rate`,
      '≥ 2.2×',
      npm / ours >= 2.2,
    ),
  ];
}

function megabytes() {
  for (const _ of [1, 2]) gc();
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 1e6;
}

/** A driver that asks for the buffer and the status in turn, all of which goes into the reader's journal. */
function polling() {
  const reader = createReader({ level: 3, set: { reading: 'buffered' } });
  let replies = 0;
  const connection = reader.connect({ receive: () => replies++ });
  const [arm, ...polls] = ['025001300360', '025101300361', '02528303D0'].map((hex) => Buffer.from(hex, 'hex'));
  const poll = (count) => {
    for (let done = 0; done < count; done++) connection.write(polls[done % 2]);
    return megabytes();
  };
  connection.write(arm);
  const [early, late] = [poll(100_000), poll(900_000)];
  const kept = reader.commands().map(({ name, times }) => `${name} ${times}`);
  if (replies !== 1_000_001 || kept.join() !== 'arm 1,read 500000,status 500000')
    throw new Error(`${replies} replies came, and the journal has: ${kept.slice(0, 9)}`);
  return row(
    'A million polls',
    `${late.toFixed(1)} MB`,
    `first 100,000: ${early.toFixed(1)} MB`,
    `${(late - early).toFixed(1)} MB more`,
    'memory flat',
    late - early < 1,
  );
}

export function life() {
  const [reader, young] = [createReader({ level: 3 }), createReader({ level: 3 })];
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
    polling(),
  ];
}
