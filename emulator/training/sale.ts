import * as z from 'zod';
import type { DecodedSwipe, Problem } from '../../protocol/parse/decoded.ts';
import type { WireOptions } from '../../protocol/parse/options.ts';
import { parseWire } from '../../protocol/parse/stream.ts';
import type { Gateway } from '../gateway/gateway.ts';
import { accountIn } from './account.ts';

const texts = z.array(z.string());
const account = z.object({ number: z.string(), name: z.string().nullable(), expiry: z.string() }).nullable();

export const outcomeSchema = z.object({
  till: z.object({
    typed: z.string().nullable(),
    tracks: texts,
    account,
    ksn: z.string().nullable(),
    encrypted: texts,
    refusal: z.string().nullable().describe('What the cashier is told, where the POS did not ask the gateway'),
  }),
  gateway: z
    .object({ approved: z.boolean(), message: z.string(), tracks: texts, account, sessionId: z.string().nullable() })
    .nullable(),
});
export type Outcome = z.output<typeof outcomeSchema>;

const AMOUNT = '12.50';
const DAMAGED = 'The data from the reader is damaged.';
/** A real POS names no cause, and nor does this one. */
const COMPLAINTS: Partial<Record<Problem['code'], string>> = {
  'bad-lrc': DAMAGED,
  'bad-checksum': DAMAGED,
  'bad-length': DAMAGED,
  'bad-layout': DAMAGED,
  'cut-frame': 'The data from the reader is incomplete.',
};
const UNKNOWN = 'The card was not recognised.';
/** The gateway's own explanations of these name options that the page does not have. */
const REASONS: Record<string, string> = {
  'cannot-decrypt': 'The gateway could not decrypt the card.',
  'duplicate-ksn': 'This KSN has paid already, so the gateway takes the swipe for a copy.',
  expired: 'The card has expired.',
};

function present(tracks: readonly (string | null)[]): string[] {
  return tracks.filter((track) => track !== null);
}

function refusalOf({ ksn, encrypted, clear, cardType, failedTracks, problem }: DecodedSwipe): string | null {
  if (problem) return COMPLAINTS[problem.code] ?? UNKNOWN;
  if (ksn && encrypted.some(Boolean) && (cardType ?? 'iso') === 'iso') return null;
  if (accountIn(clear) && cardType !== 'aamva' && !clear[0]?.includes('$')) return null;
  return failedTracks.length > 0 ? 'The card could not be read. Swipe it again.' : UNKNOWN;
}

/** Reads one message strictly, as a POS does, and asks the gateway if it holds a card. */
export function takeSale(bytes: Buffer, wire: WireOptions, gateway: Gateway): Outcome {
  const { typed, items } = parseWire(bytes, wire, null);
  const swipe = items.find((item) => item.kind === 'swipe');
  const refusal = swipe ? refusalOf(swipe) : (COMPLAINTS[items[0]?.problem?.code ?? 'unrecognised'] ?? UNKNOWN);
  const tracks = present(swipe?.masked.some(Boolean) ? swipe.masked : (swipe?.clear ?? []));
  if (!swipe || refusal)
    return { till: { typed, tracks, account: null, ksn: null, encrypted: [], refusal }, gateway: null };

  const encrypted = present(swipe.encrypted);
  const ksn = encrypted.length > 0 ? swipe.ksn : null;
  const card = ksn ? { ksn, encrypted } : { track: present(swipe.clear) };
  const { request } = gateway.charge({ amount: AMOUNT, ...card });
  const decrypted = () => parseWire(bytes, { ...wire, bdk: gateway.options.bdk }).items;
  return {
    till: { typed, tracks, account: accountIn(tracks), ksn, encrypted, refusal },
    gateway: {
      approved: request.result === 'approved',
      message: REASONS[request.reason ?? ''] ?? request.detail ?? 'The payment is approved.',
      tracks: request.tracks,
      account: accountIn(request.tracks),
      sessionId: ksn && (decrypted().find((item) => item.kind === 'swipe')?.sessionId ?? null),
    },
  };
}
