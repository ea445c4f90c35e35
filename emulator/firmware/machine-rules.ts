import { and, assertEvent, assign, enqueueActions, or, raise, setup, stateIn } from 'xstate';
import { zeroPadded } from '../../protocol/bytes.ts';
import { clampLimit, type PreCondition } from '../../protocol/security/challenges.ts';
import { KeyRegisters } from '../../protocol/security/dukpt.ts';
import { KSN_BYTES, nextCounter } from '../../protocol/security/ksn.ts';
import { labelOf } from '../../protocol/settings/values.ts';
import { type Context, hasFixedKey, type MachineEvent, VOLATILE } from './context.ts';

function counterAfterUse(context: Context): number {
  return !context.keys || hasFixedKey(context) ? context.counter : nextCounter(context.counter);
}

function usesKey(event: MachineEvent): boolean {
  return event.type === 'SWIPE' && event.captured?.key !== undefined;
}

const inLevel = (level: string) => stateIn<Context, MachineEvent, unknown>({ security: level });
const inBuffer = (buffer: string) => stateIn<Context, MachineEvent, unknown>({ buffer });
const readingIs = (mode: string) => (state: { context: Context }) =>
  labelOf(state.context.settings, 'reading') === mode;
/** On later firmware only: buffered, with no need for the host to arm the reader. */
const armsItself = readingIs('auto-arm');

/** The guards, actions and delays that the machine names. */
export const rules = setup({
  types: {} as { context: Context; events: MachineEvent; input: Context | undefined },
  delays: { timeLimit: ({ context }) => context.limitMs },
  guards: {
    outOfKeys: ({ context }) => context.counter > context.lastCounter,
    encrypting: or([inLevel('level3'), inLevel('level4')]),
    levelAllowsSwipe: or([
      inLevel('level3'),
      and([inLevel('level4'), stateIn({ authentication: 'authenticated' })]),
      inLevel('level1'),
      inLevel('level2'),
    ]),
    awaitingCard: or([inBuffer('direct'), inBuffer('armed'), and([inBuffer('holding'), armsItself])]),
    armsItself,
    swipeSpendsKey: and([({ event }) => usesKey(event), inLevel('level3'), 'awaitingCard']),
    swipeHasOutput: ({ event }) => event.type === 'SWIPE' && event.captured !== undefined,
    answerIsRight: ({ event }) => 'answer' in event && event.answer !== undefined,
    hasTimeLimit: ({ context }) => context.limitMs > 0,
    readingOff: readingIs('off'),
    readingAuto: readingIs('auto'),
    readingBuffered: (state) => readingIs('buffered')(state) || armsItself(state),
  },
  actions: {
    loadHalf: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'LOAD');
      const staged = { ...context.staged, ...event.half };
      if (!staged.key || !staged.ksn) return enqueue.assign({ staged });
      enqueue.assign({ staged: {}, keys: new KeyRegisters(staged.key, zeroPadded(staged.ksn, KSN_BYTES)), counter: 1 });
      enqueue.raise({ type: 'KEYS_LOADED' });
    }),
    storeSettings: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'SET');
      const { settings = context.settings, sessionId = context.sessionId } = event;
      enqueue.assign({ settings, sessionId });
      if (event.choosesCipher) enqueue.raise({ type: 'CIPHER_CHOSEN' });
      if (labelOf(settings, 'reading') === 'auto-arm' && !armsItself({ context })) enqueue.raise({ type: 'ARM' });
    }),
    storeChallenges: assign(({ event }) => {
      assertEvent(event, 'CHALLENGE');
      return { challenges: event.challenges, limitMs: 1000 * clampLimit(event.limit ?? 0) };
    }),
    startSession: assign(({ context, event }) => {
      assertEvent(event, 'ACTIVATE');
      return { sessionId: event.answer?.sessionId ?? context.sessionId, limitMs: 1000 * (event.answer?.limit ?? 0) };
    }),
    note: assign((_, { preCondition }: { preCondition: PreCondition }) => ({ preCondition })),
    countSwipe: assign(({ context, event }) => {
      assertEvent(event, 'SWIPE');
      const counter = usesKey(event) ? counterAfterUse(context) : context.counter;
      return { counter, preCondition: event.good ? 'good-swipe' : 'bad-swipe' };
    }),
    skipKeys: assign(({ context, event }) => {
      assertEvent(event, 'SKIP_KEYS');
      return { keys: event.keys ?? context.keys, counter: event.counter ?? context.counter };
    }),
    advanceKsn: assign({ counter: ({ context }) => counterAfterUse(context) }),
    // Manual 10.7: any swipe that ends authenticated mode costs a key, even if it encrypted nothing.
    advanceKsnIfUnused: assign({
      counter: ({ context, event }) => (usesKey(event) ? context.counter : counterAfterUse(context)),
    }),
    advanceKsnIfAsked: assign({
      counter: ({ context, event }) =>
        event.type === 'DEACTIVATE' && event.answer?.advanceKsn ? counterAfterUse(context) : context.counter,
    }),
    holdSwipe: assign({ held: ({ context, event }) => (event.type === 'SWIPE' && event.captured) || context.held }),
    eraseBuffer: assign({ held: undefined }),
    forgetSession: assign(VOLATILE),
    armIfAutomatic: enqueueActions(({ context, enqueue }) => {
      if (armsItself({ context })) enqueue.raise({ type: 'ARM' });
    }),
    announceLevel: raise({ type: 'LEVEL_CHANGED' }),
    // The swipe that used the last key stays in the buffer for the POS to read.
    announceOutOfKeys: enqueueActions(({ event, enqueue }) => {
      if (event.type !== 'SWIPE' || !event.captured) enqueue.raise({ type: 'LEVEL_CHANGED' });
    }),
    announceAuthenticated: raise({ type: 'AUTHENTICATED' }),
  },
});
