import { latin1 } from '../../protocol/bytes.ts';
import type { PreparedSwipe } from '../../protocol/formats/message.ts';
import { paddedSerial, type SwipeKey } from '../../protocol/formats/secure.ts';
import type { Activation, Deactivation, PreCondition } from '../../protocol/security/challenges.ts';
import type { KeyRegisters } from '../../protocol/security/dukpt.ts';
import { counterAt, KEY_LIFETIME, withCounter } from '../../protocol/security/ksn.ts';
import { OFF, type Settings } from '../../protocol/settings/table.ts';
import { FACTORY_SETTINGS } from '../../protocol/settings/values.ts';
import type { Encoded } from '../../protocol/spans.ts';

/** A swipe with the key that was current when it was made, so that every read of it gives the same bytes. */
export interface CapturedSwipe {
  swipe: PreparedSwipe;
  key: SwipeKey | undefined;
  /** A message that was given to `play`, which is sent in the place of the swipe's own. */
  played?: Encoded;
}

export interface Context {
  settings: Settings;
  keys: KeyRegisters | undefined;
  /** The counter of the next key. */
  counter: number;
  lastCounter: number;
  /** Half of a key injection, waiting for the other half. */
  staged: { ksn?: Buffer; key?: Buffer };
  sessionId: Buffer;
  /** Both challenges, in clear. */
  challenges: Buffer | undefined;
  /** The running time limit of authentication. 0 is none. */
  limitMs: number;
  preCondition: PreCondition;
  held: CapturedSwipe | undefined;
}

/** An event may come with no data, as xstate's own tools send it. */
export type MachineEvent =
  | { type: 'LOAD'; half?: Context['staged'] }
  | { type: 'SET'; settings?: Settings; sessionId?: Buffer; choosesCipher?: boolean }
  | { type: 'ARM' }
  | { type: 'DISARM' }
  | { type: 'CHALLENGE'; challenges?: Buffer; limit?: number }
  /** The host's answer, decrypted. It is undefined where it did not match the challenge. */
  | { type: 'ACTIVATE'; answer?: Activation | undefined }
  | { type: 'DEACTIVATE'; answer?: Deactivation | undefined }
  | { type: 'SWIPE'; good?: boolean; captured?: CapturedSwipe | undefined }
  | { type: 'RESET' }
  /** From a tool such as the fuzzer. No command of a POS can do this. */
  | { type: 'SKIP_KEYS'; keys?: KeyRegisters | undefined; counter?: number }
  // The machine raises these for itself.
  | { type: 'KEYS_LOADED' }
  | { type: 'CIPHER_CHOSEN' }
  | { type: 'AUTHENTICATED' }
  | { type: 'LEVEL_CHANGED' };

/** What a reset or a loss of power forgets. */
export const VOLATILE = {
  staged: {},
  sessionId: Buffer.alloc(8, 0xff),
  challenges: undefined,
  limitMs: 0,
  preCondition: 'powered-up',
  held: undefined,
} as const satisfies Partial<Context>;

/** A reader as it leaves the factory. */
export function factoryContext(): Context {
  return { ...VOLATILE, settings: FACTORY_SETTINGS, keys: undefined, counter: 1, lastCounter: counterAt(KEY_LIFETIME) };
}

export function hasFixedKey({ settings }: Context): boolean {
  return settings.keyManagement === OFF;
}

/** The KSN of the next swipe. Once the keys have run out, it stays at the last one. */
export function currentKsn(context: Context): Buffer | undefined {
  if (!context.keys) return undefined;
  if (hasFixedKey(context)) return latin1(paddedSerial(context.settings));
  return withCounter(context.keys.ksn, Math.min(context.counter, context.lastCounter));
}

/** For levels 2 to 4, where there are keys. */
export function currentKey(context: Context): Buffer {
  const keys = context.keys as KeyRegisters;
  return hasFixedKey(context) ? keys.ipek : keys.keyAt(context.counter);
}
