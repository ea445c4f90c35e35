import { and, type SnapshotFrom } from 'xstate';
import type { PreCondition } from '../../protocol/security/challenges.ts';
import { factoryContext } from './context.ts';
import { rules } from './machine-rules.ts';

// Descriptions are shown to people who are being trained, so they use no identifier or command code.

const note = (preCondition: PreCondition) => ({ type: 'note', params: { preCondition } }) as const;
const outOfKeys = { guard: 'outOfKeys', actions: 'announceOutOfKeys', description: 'The last key is used' } as const;
const toDisabled = { guard: 'readingOff', target: 'disabled', description: 'Reading is turned off' } as const;
const toDirect = { guard: 'readingAuto', target: 'direct', description: 'Set to send at once' } as const;
const toDisarmed = { guard: 'readingBuffered', target: 'disarmed', description: 'Set to hold swipes' } as const;
const challenge = {
  target: 'challenged',
  reenter: true,
  actions: 'storeChallenges',
  description: 'The POS asks for a new challenge',
} as const;
const newKeys = { target: 'idle', description: 'New keys are loaded' } as const;
const restart = { actions: ['forgetSession', 'armIfAutomatic'], description: 'The reader restarts' } as const;
const arm = { target: 'armed', description: 'The POS asks for a card' } as const;
const disarm = { target: 'disarmed', description: 'The POS cancels' } as const;
const disarmOnRestart = { target: 'disarmed', description: 'The reader restarts' } as const;

/** The reader's security level (manual 8), authentication (10.7) and buffered mode (7.6), side by side. */
export const readerMachine = rules.createMachine({
  id: 'reader',
  type: 'parallel',
  description: 'The card reader',
  context: ({ input }) => input ?? factoryContext(),
  on: {
    LOAD: { actions: 'loadHalf', description: 'A key or its serial number is loaded' },
    SET: { actions: 'storeSettings', description: 'A setting is changed' },
    SKIP_KEYS: { actions: 'skipKeys', description: 'A test moves on to another key' },
  },
  states: {
    security: {
      description: 'How cards are protected',
      initial: 'level1',
      states: {
        level1: {
          description: 'Level 1: no keys, no encryption',
          on: { KEYS_LOADED: { target: 'level2', description: 'Keys are loaded' } },
        },
        level2: {
          description: 'Level 2: has keys, not yet encrypting',
          on: { CIPHER_CHOSEN: { target: 'level3', actions: 'announceLevel', description: 'Encryption is turned on' } },
        },
        level3: {
          description: 'Level 3: encrypts bank cards',
          on: {
            AUTHENTICATED: { target: 'level4', actions: 'announceLevel', description: 'The POS first proves itself' },
          },
          always: { ...outOfKeys, target: 'level0From3' },
        },
        level4: {
          description: 'Level 4: the POS must unlock each swipe',
          always: { ...outOfKeys, target: 'level0From4' },
        },
        level0From3: {
          description: 'Out of keys (was level 3)',
          on: { KEYS_LOADED: { ...newKeys, target: 'level3', actions: 'announceLevel' } },
        },
        level0From4: {
          description: 'Out of keys (was level 4)',
          on: { KEYS_LOADED: { ...newKeys, target: 'level4', actions: 'announceLevel' } },
        },
      },
    },
    authentication: {
      description: 'Whether the POS has proved itself',
      initial: 'idle',
      states: {
        idle: {
          description: 'No proof yet',
          on: {
            CHALLENGE: { ...challenge, guard: 'encrypting', description: 'The POS asks for a challenge' },
            RESET: restart,
          },
        },
        challenged: {
          description: "Waiting for the POS's answer",
          after: {
            timeLimit: { target: 'idle', actions: note('activation-timed-out'), description: 'No answer in time' },
          },
          on: {
            ACTIVATE: [
              {
                guard: 'answerIsRight',
                target: 'authenticated',
                actions: ['startSession', note('activated'), 'announceAuthenticated'],
                description: 'The answer is right',
              },
              {
                target: 'idle',
                actions: [note('activation-failed'), 'advanceKsn'],
                description: 'The answer is wrong',
              },
            ],
            CHALLENGE: challenge,
            // Both of these take away the key that the challenges were made under.
            SWIPE: { guard: 'swipeSpendsKey', target: 'idle', description: 'A swipe uses up the key' },
            KEYS_LOADED: newKeys,
            RESET: { ...restart, target: 'idle' },
          },
        },
        authenticated: {
          description: 'Unlocked for one swipe',
          after: {
            timeLimit: {
              guard: 'hasTimeLimit',
              target: 'idle',
              actions: [note('swipe-timed-out'), 'advanceKsn'],
              description: 'No card in time',
            },
          },
          on: {
            SWIPE: {
              guard: 'awaitingCard',
              target: 'idle',
              actions: 'advanceKsnIfUnused',
              description: 'A card is swiped',
            },
            DEACTIVATE: [
              {
                guard: 'answerIsRight',
                target: 'idle',
                actions: 'advanceKsnIfAsked',
                description: 'The POS locks it again',
              },
              { actions: note('deactivation-failed'), description: 'The POS fails to lock it' },
            ],
            CHALLENGE: challenge,
            KEYS_LOADED: newKeys,
            RESET: { ...restart, target: 'idle' },
          },
        },
      },
    },
    buffer: {
      description: 'What happens to a swipe',
      initial: 'direct',
      states: {
        direct: {
          description: 'Sends each swipe at once',
          always: [toDisabled, toDisarmed],
          on: { SWIPE: { guard: 'levelAllowsSwipe', actions: 'countSwipe', description: 'A card is swiped' } },
        },
        disabled: { description: 'Ignores all cards', always: [toDirect, toDisarmed] },
        disarmed: {
          description: 'Ignores cards until the POS asks',
          always: [toDirect, toDisabled],
          on: { ARM: arm },
        },
        armed: {
          description: 'Waiting for a card',
          always: [toDirect, toDisabled],
          on: {
            SWIPE: [
              {
                guard: and(['levelAllowsSwipe', 'swipeHasOutput']),
                target: 'holding',
                actions: ['holdSwipe', 'countSwipe'],
                description: 'A card is swiped',
              },
              { guard: 'levelAllowsSwipe', actions: 'countSwipe', description: 'A swipe gives nothing' },
            ],
            DISARM: disarm,
            RESET: disarmOnRestart,
          },
        },
        holding: {
          description: 'Holding a swipe for the POS',
          exit: 'eraseBuffer',
          always: [toDirect, toDisabled],
          on: {
            SWIPE: {
              guard: and(['armsItself', 'levelAllowsSwipe']),
              actions: ['holdSwipe', 'countSwipe'],
              description: 'A new card replaces it (auto-arm only)',
            },
            ARM: { ...arm, description: 'The POS asks for another card' },
            DISARM: disarm,
            RESET: disarmOnRestart,
            // A swipe that was taken under one level's rules must not leave under another's.
            LEVEL_CHANGED: { target: 'disarmed', actions: 'armIfAutomatic', description: 'The security level changes' },
          },
        },
      },
    },
  },
});

export type Snapshot = SnapshotFrom<typeof readerMachine>;
export type SecurityState = Snapshot['value']['security'];
