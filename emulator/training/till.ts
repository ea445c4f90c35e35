import type { DecodedSwipe, Problem } from '../../protocol/parse/decoded.ts';
import type { WireOptions } from '../../protocol/parse/options.ts';
import { parseWire } from '../../protocol/parse/stream.ts';
import { type Account, accountIn } from './account.ts';

/** What a POS hands to its gateway: cipher text and a KSN, or tracks that were never encrypted. */
export type PaymentRequest = { ksn: string; encrypted: string[] } | { ksn: null; tracks: string[] };

export interface TillReading {
  /** What was typed into the POS, where the reader is a keyboard. */
  typed: string | null;
  /** The tracks that the POS can read: masked, or in clear. */
  tracks: string[];
  account: Account | null;
  request: PaymentRequest | null;
  /** What the cashier is told, where there is nothing to ask the gateway. */
  refusal: string | null;
}

const NO_KEY = '0'.repeat(32);
const DAMAGED = 'The data from the reader is damaged.';
const INCOMPLETE = 'The data from the reader is incomplete.';
/** A real POS names no cause, and nor does this one. */
const COMPLAINTS: Partial<Record<Problem['code'], string>> = {
  'bad-lrc': DAMAGED,
  'bad-checksum': DAMAGED,
  'bad-length': DAMAGED,
  'bad-layout': DAMAGED,
  'cut-frame': INCOMPLETE,
};
const UNKNOWN = 'The card was not recognised.';

function present(tracks: readonly (string | null)[]): string[] {
  return tracks.filter((track) => track !== null);
}

function requestFor({ ksn, encrypted, clear, cardType, failedTracks, problem }: DecodedSwipe): PaymentRequest | string {
  // With no key, the POS cannot expect the tracks to decrypt.
  if (problem && problem.code !== 'wrong-key') return COMPLAINTS[problem.code] ?? UNKNOWN;
  const cipherText = present(encrypted);
  if (ksn && cipherText.length > 0 && (cardType ?? 'iso') === 'iso') return { ksn, encrypted: cipherText };
  if (accountIn(clear) && cardType !== 'aamva' && !clear[0]?.includes('$'))
    return { ksn: null, tracks: present(clear) };
  if (failedTracks.length > 0) return 'The card could not be read. Swipe it again.';
  return UNKNOWN;
}

/** A practice POS. It has the bytes on the wire and no key, and it fixes nothing. */
export function readAtTill(bytes: Buffer, wire: WireOptions): TillReading {
  const { typed, items } = parseWire(bytes, { ...wire, bdk: NO_KEY });
  const swipe = items.find((item) => item.kind === 'swipe');
  const request = swipe ? requestFor(swipe) : (COMPLAINTS[items[0]?.problem?.code ?? 'unrecognised'] ?? UNKNOWN);
  const tracks = present(swipe?.masked.some(Boolean) ? swipe.masked : (swipe?.clear ?? []));
  return typeof request === 'string'
    ? { typed, tracks, account: null, request: null, refusal: request }
    : { typed, tracks, account: accountIn(tracks), request, refusal: null };
}
