import { fromHex } from '../../protocol/bytes.ts';
import { luhnDigit } from '../../protocol/card/luhn.ts';
import { decryptTracks } from '../../protocol/parse/payment.ts';
import { CIPHERS } from '../../protocol/security/ciphers.ts';
import { TEST_BDK } from '../../protocol/security/test-keys.ts';
import { type Account, accountIn } from './account.ts';
import type { PaymentRequest } from './till.ts';

export interface GatewayReply {
  approved: boolean;
  message: string;
  tracks: string[];
  account: Account | null;
}

function decrypt(cipherText: string, ksn: string, bdk: string | undefined): (string | null)[] {
  const key = { bdk: fromHex(bdk ?? TEST_BDK), keyVariant: 'data' } as const;
  const tries = CIPHERS.map((cipher) => decryptTracks([fromHex(cipherText)], fromHex(ksn), { ...key, cipher }));
  return tries.find(({ problem }) => !problem)?.clear ?? [];
}

function objectionTo(account: Account | null, today: Date): string | undefined {
  if (!account || !/^\d+$/.test(account.number)) return 'This is not a payment card.';
  if (String(luhnDigit(account.number.slice(0, -1))) !== account.number.at(-1)) return 'The card number is not valid.';
  const thisMonth = today.toISOString().slice(2, 7).replace('-', '');
  return account.expiry < thisMonth ? 'The card has expired.' : undefined;
}

/** A practice gateway. It has the BDK and what the POS sends, and never sees the reader's frame. */
export function askGateway(request: PaymentRequest, bdk: string | undefined, today: Date): GatewayReply {
  const found =
    request.ksn === null ? request.tracks : request.encrypted.flatMap((each) => decrypt(each, request.ksn, bdk));
  const tracks = found.filter((track) => track !== null);
  const account = accountIn(tracks);
  const objection = tracks.length === 0 ? 'The gateway could not decrypt the card.' : objectionTo(account, today);
  return { approved: !objection, message: objection ?? 'The payment is approved.', tracks, account };
}
