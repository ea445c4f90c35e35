import { byteAt, xorBytes } from '../bytes.ts';
import { KEY_BYTES, tdesDecrypt, tdesEncrypt } from './ciphers.ts';

// Manual 10.7.
const CHALLENGE_MASK = Buffer.alloc(KEY_BYTES, 0xf0);
const ANSWER_MASK = Buffer.alloc(KEY_BYTES, 0x3c);
const SHORTEST_LIMIT = 120;
const LONGEST_LIMIT = 3600;

export const SESSION_ID_BYTES = 8;
export const RANDOM_BYTES = 14;

export function clampLimit(seconds: number): number {
  return Math.min(Math.max(seconds, SHORTEST_LIMIT), LONGEST_LIMIT);
}

/** Both challenges in clear: six random bytes and the end of the KSN, then eight random bytes. */
export function makeChallenges(random: Buffer, ksn: Buffer): Buffer {
  return Buffer.concat([random.subarray(0, 6), ksn.subarray(-2), random.subarray(6)]);
}

export function sealChallenges(key: Buffer, challenges: Buffer): Buffer {
  return tdesEncrypt(xorBytes(key, CHALLENGE_MASK), challenges);
}

/** Gives undefined where challenge 1 does not end as the KSN does, which means a wrong key. */
export function openChallenges(key: Buffer, sealed: Buffer, ksn: Buffer): Buffer | undefined {
  const challenges = tdesDecrypt(xorBytes(key, CHALLENGE_MASK), sealed);
  return challenges.subarray(6, 8).equals(ksn.subarray(-2)) ? challenges : undefined;
}

export interface Activation {
  /** Seconds to stay authenticated; 0 for no limit. */
  limit: number;
  sessionId: Buffer | undefined;
}

export function sealActivation(key: Buffer, challenges: Buffer, { limit, sessionId }: Activation): Buffer {
  const parts = [challenges.subarray(0, 6), Buffer.of(limit >> 8, limit), ...(sessionId ? [sessionId] : [])];
  return tdesEncrypt(xorBytes(key, ANSWER_MASK), Buffer.concat(parts));
}

export function openActivation(key: Buffer, challenges: Buffer, sealed: Buffer): Activation | undefined {
  const answer = tdesDecrypt(xorBytes(key, ANSWER_MASK), sealed);
  if (!answer.subarray(0, 6).equals(challenges.subarray(0, 6))) return undefined;
  const limit = answer.readUInt16BE(6);
  return { limit: limit === 0 ? 0 : clampLimit(limit), sessionId: answer.length > 8 ? answer.subarray(8) : undefined };
}

export interface Deactivation {
  advanceKsn: boolean;
}

export function sealDeactivation(key: Buffer, challenges: Buffer, { advanceKsn }: Deactivation): Buffer {
  const answer = Buffer.concat([challenges.subarray(8, 15), Buffer.of(advanceKsn ? 1 : 0)]);
  return tdesEncrypt(xorBytes(key, ANSWER_MASK), answer);
}

export function openDeactivation(key: Buffer, challenges: Buffer, sealed: Buffer): Deactivation | undefined {
  const answer = tdesDecrypt(xorBytes(key, ANSWER_MASK), sealed);
  const flag = byteAt(answer, 7);
  return answer.subarray(0, 7).equals(challenges.subarray(8, 15)) && flag <= 1 ? { advanceKsn: flag === 1 } : undefined;
}

/** In the order of their codes in the reply to `52 83`. */
export const AUTHENTICATION_STATES = ['idle', 'challenged', 'authenticated'] as const;
export type AuthenticationState = (typeof AUTHENTICATION_STATES)[number];

export const PRE_CONDITIONS = [
  'powered-up',
  'activated',
  'good-swipe',
  'bad-swipe',
  'activation-failed',
  'deactivation-failed',
  'activation-timed-out',
  'swipe-timed-out',
] as const;
export type PreCondition = (typeof PRE_CONDITIONS)[number];
