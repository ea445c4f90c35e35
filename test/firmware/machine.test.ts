import { expect, it } from 'vitest';
import { createActor, SimulatedClock } from 'xstate';
import { getShortestPaths } from 'xstate/graph';
import { transitionsOf } from '../../emulator/firmware/chart.ts';
import { readerMachine } from '../../emulator/firmware/machine.ts';
import { Invariants } from '../../emulator/fuzz/self/invariants.ts';
import { partsOf } from '../../emulator/reader/parts.ts';
import { newReader } from '../support.ts';

const KEY_LIFETIME = 2;
const TIMEOUT = { type: 'wait', ms: 120_000 };
const BANK_CARD = { track2: ';4111111111111111=49121010000?' };

/** Each event of the machine, with the move that makes it happen on the wire. */
function eventsFor({ context, value }) {
  const set = (changes, stored) => ({
    type: 'SET',
    settings: { ...context.settings, ...stored },
    choosesCipher: 'cipher' in changes,
    move: { type: 'set', changes },
  });
  const swipe = (card, captured) => ({ type: 'SWIPE', good: true, captured, move: { type: 'swipe', card, speed: 20 } });
  const encrypts = !['level1', 'level2'].includes(value.security);
  return [
    {
      type: 'LOAD',
      half: { ksn: Buffer.alloc(8), key: Buffer.alloc(16) },
      move: { type: 'load', halves: ['ksn', 'key'] },
    },
    set({ cipher: 'tdes' }),
    ...['off', 'auto', 'buffered', 'auto-arm'].map((reading, index) => set({ reading }, { reading: 0x30 + index })),
    { type: 'ARM', move: { type: 'arm', armed: true } },
    { type: 'DISARM', move: { type: 'arm', armed: false } },
    { type: 'CHALLENGE', limit: 120, move: { type: 'challenge', seconds: 120 } },
    ...[true, false].flatMap((right) => [
      { type: 'ACTIVATE', answer: right ? { limit: 120 } : undefined, move: { type: 'activate', right, seconds: 120 } },
      {
        type: 'DEACTIVATE',
        answer: right ? { advanceKsn: true } : undefined,
        move: { type: 'deactivate', right, advance: true },
      },
    ]),
    swipe(BANK_CARD, { key: encrypts ? {} : undefined }),
    swipe({}, undefined),
    { type: 'RESET', move: { type: 'reset' } },
    ...(value.authentication === 'idle'
      ? []
      : [{ type: `xstate.after.timeLimit.reader.authentication.${value.authentication}`, move: TIMEOUT }]),
  ];
}

const summary = ({ value, context }) =>
  JSON.stringify([value.security, value.authentication, value.buffer, context.counter, context.settings.reading]);

it('takes every transition of the machine through the wire protocol', () => {
  // Without empty frames, a blank card is a swipe with no output at every level.
  const factory = () => newReader({ firmware: '5.28', keyLifetime: KEY_LIFETIME, set: { custom: 2 } });
  const { context: input } = partsOf(factory()).firmware.controller.snapshot;
  const paths = getShortestPaths(readerMachine, {
    input,
    events: eventsFor,
    serializeState: summary,
    serializeEvent: ({ move }) => JSON.stringify(move),
  });
  const taken = new Set();
  for (const { state, steps } of paths) {
    for (const event of eventsFor(state)) {
      const inspect = ({ _transitions = [] }) => _transitions.map((transition) => taken.add(transition));
      const actor = createActor(readerMachine, {
        snapshot: state,
        input,
        inspect,
        clock: new SimulatedClock(),
      }).start();
      actor.send(event);
      const reader = factory();
      const invariants = new Invariants(reader, { level: 1, keyLifetime: KEY_LIFETIME, firmware: '5.28' });
      for (const { move } of [...steps.slice(1).map((step) => step.event), event]) invariants.play(move);
      expect(summary(partsOf(reader).firmware.controller.snapshot)).toBe(summary(actor.getSnapshot()));
    }
  }
  const states = Object.values(readerMachine.root.states).flatMap((region) => Object.values(region.states));
  const all = [readerMachine.root, ...states].flatMap(transitionsOf);
  expect(all.length).toBeGreaterThan(35);
  expect(
    all.filter((transition) => !taken.has(transition)).map(({ source, eventType }) => `${source.id} ${eventType}`),
    // No command causes this one. controller.test.ts takes it.
  ).toEqual(['reader SKIP_KEYS']);
});

it('makes 1,000 transitions for 1,000 like swipes', () => {
  const reader = newReader({ level: 3 });
  const { controller } = partsOf(reader).firmware;
  controller.watchTransitions();
  let transitions = 0;
  for (let count = 0; count < 1000; count++) {
    controller.taken = {};
    reader.swipe('visa');
    if (controller.taken.buffer?.eventType === 'SWIPE') transitions++;
  }
  expect(transitions).toBe(1000);
});

it('has a few plain words for every region, state and transition', () => {
  const regions = Object.values(readerMachine.root.states);
  const nodes = [readerMachine.root, ...regions, ...regions.flatMap((region) => Object.values(region.states))];
  for (const { description } of [...nodes, ...nodes.flatMap(transitionsOf)])
    expect(description).toMatch(/^[A-Z](POS|[^A-Z_]){8,42}$/);
});

it('keeps the last transition of each region once asked to, through a restart too', () => {
  const reader = newReader();
  const { controller } = partsOf(reader).firmware;
  controller.watchTransitions();
  reader.send('53 1A 01 32');
  expect(controller.taken.buffer.description).toBe('Set to hold swipes');
  controller.restart(controller.memory());
  expect(controller.taken).toEqual({});
  reader.send('50 01 30');
  expect(controller.taken.buffer.eventType).toBe('ARM');
});
