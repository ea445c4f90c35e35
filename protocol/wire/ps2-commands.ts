import { type Locks, NO_LOCKS } from './keys.ts';
import type { ScanSet } from './scan-codes.ts';

/** What the host has told a keyboard since power-up. */
export interface KeyboardState {
  locks: Locks;
  /** Overrides setting 10. */
  scanSet?: ScanSet | undefined;
  disabled?: boolean;
  /** A command that still waits for its argument. */
  awaiting?: number | undefined;
  lastSent?: number | undefined;
}

export const POWERED_UP_KEYBOARD: KeyboardState = { locks: NO_LOCKS };

const SET_LEDS = 0xed;
const ECHO = 0xee;
const SCAN_SET = 0xf0;
const IDENTIFY = 0xf2;
const SET_RATE = 0xf3;
const ENABLE = 0xf4;
const DISABLE = 0xf5;
const RESEND = 0xfe;
const RESET = 0xff;
const ACKNOWLEDGE = 0xfa;
const SELF_TEST_PASSED = 0xaa;
const KEYBOARD_ID = [0xab, 0x83];

export function isPs2Command(state: KeyboardState, byte: number): boolean {
  return state.awaiting !== undefined || byte >= SET_LEDS;
}

type Answer = [reply: number[], about: string, changes?: Partial<KeyboardState>];

function answerArgument({ awaiting }: KeyboardState, byte: number, scanSet: ScanSet): Answer {
  if (awaiting === SET_LEDS)
    return [[ACKNOWLEDGE], 'LED state', { locks: { numLock: (byte & 2) !== 0, capsLock: (byte & 4) !== 0 } }];
  if (awaiting !== SCAN_SET) return [[ACKNOWLEDGE], 'repeat rate'];
  if (byte === 0) return [[ACKNOWLEDGE, scanSet], 'which scan code set?'];
  return byte <= 3 ? [[ACKNOWLEDGE], `scan code set ${byte}`, { scanSet: byte as ScanSet }] : [[RESEND], 'no such set'];
}

function answer(state: KeyboardState, byte: number, scanSet: ScanSet): Answer {
  // Every argument is lower than every command code, so a new command cancels the wait for an argument.
  if (byte < SET_LEDS) return answerArgument(state, byte, scanSet);
  if ([SET_LEDS, SCAN_SET, SET_RATE].includes(byte)) return [[ACKNOWLEDGE], 'an argument follows', { awaiting: byte }];
  if (byte === ECHO) return [[ECHO], 'echo'];
  if (byte === IDENTIFY) return [[ACKNOWLEDGE, ...KEYBOARD_ID], 'identify'];
  if (byte === ENABLE || byte === DISABLE) return [[ACKNOWLEDGE], 'scanning on or off', { disabled: byte === DISABLE }];
  if (byte === RESEND) return [[state.lastSent ?? SELF_TEST_PASSED], 'resend'];
  if (byte === RESET)
    return [[ACKNOWLEDGE, SELF_TEST_PASSED], 'reset', { locks: NO_LOCKS, scanSet: undefined, disabled: false }];
  return byte > DISABLE ? [[ACKNOWLEDGE], 'key defaults'] : [[RESEND], 'no such command'];
}

type Ps2Answer = { state: KeyboardState; reply: Buffer; about: string };

/** Answers one byte of a PS/2 host, as an AT keyboard does. */
export function answerPs2(before: KeyboardState, byte: number, scanSet: ScanSet): Ps2Answer {
  const [reply, about, changes] = answer(before, byte, scanSet);
  const state = { ...before, awaiting: undefined, lastSent: reply.at(-1), ...changes };
  return { state, reply: Buffer.from(reply), about };
}
