// Reads the card in what a POS sent. Like a real gateway, it has one key and one cipher, and repairs nothing.
import { fromHex, latin1, toHex } from '../../protocol/bytes.ts';
import { cardOfTracks, passesLuhn } from '../../protocol/parse/card.ts';
import type { DecodedCard, DecodedSwipe } from '../../protocol/parse/decoded.ts';
import { decryptTracks, type PaymentKey, parseFrame } from '../../protocol/parse/payment.ts';
import { KSN_BYTES } from '../../protocol/security/ksn.ts';
import { quote } from '../../protocol/text.ts';

/** A request's fields, as the POS wrote them. Bytes are hex or base64, and a frame may also be typed text. */
export interface Payment {
  amount?: string | undefined;
  ksn?: string | undefined;
  encrypted?: readonly string[] | undefined;
  frame?: string | undefined;
  track?: readonly string[] | undefined;
}

/** Why a sale is not approved. `detail` is for the test's author, and the POS never sees it. */
export interface Refusal {
  result: 'declined' | 'error';
  reason: 'expired' | 'bad-card' | 'cannot-decrypt' | 'duplicate-ksn' | 'bad-request';
  detail: string;
}

export interface Reading {
  ksn: string | null;
  /** Track 1 is first, or null. */
  tracks: readonly (string | null)[];
  /** Set where no tracks could be read. */
  refusal?: Refusal;
}

export function badRequest(detail: string): Refusal {
  return { result: 'error', reason: 'bad-request', detail };
}

function unreadable(detail: string, ksn: string | null = null): Reading {
  return { ksn, tracks: [], refusal: badRequest(detail) };
}

function bytesOf(text: string): Buffer | undefined {
  const digits = text.replace(/\s/g, '');
  if (/^[\da-f]*$/i.test(digits)) return digits.length % 2 === 0 ? fromHex(digits) : undefined;
  // MIME breaks base64 into lines, but a space in it is a "+" that a form did not escape.
  const base64 = text.trim().replace(/[\r\n]/g, '');
  return /^[\w+/-]+={0,2}$/.test(base64) ? Buffer.from(base64, 'base64') : undefined;
}

function notBytes(name: string, text: string): string {
  const hint = /^[\w/]+ [\w/ ]+=*$/.test(text) ? ' If it is base64 in a form, write each "+" as %2B.' : '';
  return `The ${name} ${quote(text)} is neither whole bytes in hex nor base64.${hint}`;
}

function decrypted({ ksn, clear, problem }: DecodedSwipe): Reading {
  if (!problem) return { ksn, tracks: clear };
  return { ksn, tracks: [], refusal: { result: 'error', reason: 'cannot-decrypt', detail: problem.message } };
}

function readCipherText(texts: readonly string[], ksnText: string | undefined, key: PaymentKey): Reading {
  if (ksnText === undefined) return unreadable('The request has cipher text, but no KSN.');
  const ksn = bytesOf(ksnText);
  if (!ksn) return unreadable(notBytes('KSN', ksnText));
  if (ksn.length !== KSN_BYTES) return unreadable(`The KSN ${quote(ksnText)} has ${ksn.length} bytes, and not 10.`);
  const unspelled = texts.find((text) => !bytesOf(text));
  if (unspelled !== undefined) return unreadable(notBytes('cipher text', unspelled), toHex(ksn));
  return { ...decrypted(decryptTracks(texts.map(bytesOf) as Buffer[], ksn, key)), ksn: toHex(ksn) };
}

/** Processors take a clear track with or without its sentinels, and some take two in one field. */
function tracksIn(text: string): string[] {
  const bare = text.trim();
  return bare.match(/[%;+#][^?]*\?/g) ?? [/^[%;]|\?/.test(bare) ? bare : `${bare.includes('^') ? '%' : ';'}${bare}?`];
}

export function readPayment({ ksn, encrypted = [], frame, track = [] }: Payment, key: PaymentKey): Reading {
  if (encrypted.length > 0) return readCipherText(encrypted, ksn, key);
  if (frame !== undefined) return decrypted(parseFrame(bytesOf(frame) ?? latin1(frame), key));
  if (track.length === 0) return unreadable('The request has no card.');
  const tracks = track.flatMap(tracksIn).sort((left, right) => Number(right[0] === '%') - Number(left[0] === '%'));
  return { ksn: null, tracks: tracks[0]?.[0] === '%' ? tracks : [null, ...tracks] };
}

/** What an issuer would hold against the card itself. */
export function refusalOfCard(card: DecodedCard | null, tracks: Reading['tracks'], today: Date): Refusal | undefined {
  const bad = (detail: string): Refusal => ({ result: 'declined', reason: 'bad-card', detail });
  if (!card?.pan) return bad('The tracks are not those of a payment card.');
  const { pan, expiry } = card;
  if (!passesLuhn(pan)) return bad('The card number is not valid: its check digit is wrong.');
  // Track 3 may look like a track 2, and has no part in a payment.
  const others = tracks.slice(0, 2).flatMap((track) => cardOfTracks([track]) ?? []);
  if (others.some((other) => other.pan !== pan || other.expiry !== expiry))
    return bad('The tracks differ in their card number or expiry.');
  if (!expiry || !/^\d\d(0[1-9]|1[0-2])$/.test(expiry)) return bad('The card has no valid expiry.');
  const thisMonth = (today.getFullYear() - 2000) * 100 + today.getMonth() + 1;
  if (Number(expiry) < thisMonth) return { result: 'declined', reason: 'expired', detail: 'The card has expired.' };
  return undefined;
}
