import * as fc from 'fast-check';
import type { CardData } from '../../../protocol/card/card.ts';
import { luhnDigit } from '../../../protocol/card/luhn.ts';
import { bankCards, cards } from '../card-arbitraries.ts';

const LONGEST = { track1: 78, track2: 39 };
const ODD_NAMES = [
  'DOE/JANE'.padEnd(26),
  'CARDHOLDER/VALUED   ',
  ' /',
  '/'.padEnd(26),
  'GIFT CARD',
  "O'NEIL-SMITH/MARY ANN",
  'DOE JR/JOHN Q.MR',
  'RECIPIENT/GIFT CARD 25',
  'WOLFESCHLEGELSTEIN/HUBERTA',
];
/** An issuer that really uses each length, so that a program which checks the brand takes the card. */
const PREFIXES: Record<number, string> = { 13: '4', 14: '36', 15: '37', 16: '4', 19: '4' };
const MAESTRO = '6759';

function withCheckDigit(digits: string): string {
  return `${digits}${luhnDigit(digits)}`;
}

/** American Express prints its groups on track 1. */
function spaced(pan: string): string {
  return `${pan.slice(0, 4)} ${pan.slice(4, 10)} ${pan.slice(10)}`;
}

/** Bank cards that a POS has no reason to decline, with the names and spacing that issuers really use. */
function realCards(): fc.Arbitrary<CardData> {
  const name = fc.option(fc.constantFrom(...ODD_NAMES), { freq: 2 });
  return fc.tuple(bankCards(), name, fc.nat(7), fc.nat(5)).map(([card, oddName, spacing, brand]) => {
    const [drawn = ''] = /\d+/.exec(card.track1 ?? card.track2 ?? '') ?? [];
    const length = spacing === 0 ? 15 : brand === 0 ? 16 : drawn.length;
    const prefix = brand === 0 && length === 16 ? '55' : (PREFIXES[length] ?? MAESTRO);
    const pan = withCheckDigit(prefix.padEnd(length - 1, drawn.slice(1)));
    const real = { ...card };
    for (const key of ['track1', 'track2'] as const) {
      const [, given, rest] = /^(?:%B\d+\^(.*)\^|;\d+=)\d(\d+)\?$/.exec(card[key] ?? '') ?? [];
      if (rest === undefined) continue;
      const start = key === 'track2' ? `;${pan}=` : `%B${spacing === 0 ? spaced(pan) : pan}^${oddName ?? given}^`;
      // The year is in the 2040s, so the card has not expired.
      real[key] = `${`${start}4${rest}`.slice(0, LONGEST[key] - 1)}?`;
    }
    return real;
  });
}

export function trialCards(kind: 'bank' | 'any'): fc.Arbitrary<CardData> {
  return kind === 'bank' ? realCards() : fc.oneof(realCards(), cards());
}

interface Account {
  pan: string;
  name?: string;
  track1Pan?: string;
}

function cardOf({ pan, name = 'TEST/VISA', track1Pan = pan }: Account): { track1: string; track2: string } {
  return { track1: `%B${track1Pan}^${name}^49121010000?`, track2: `;${pan}=49121010000?` };
}

function panAt(place: number, prefix = '4', length = 16): string {
  return withCheckDigit(prefix.padEnd(length - 2, '1') + ((place + 1) % 10));
}

/** A card with nothing hard about it. Each place in a trial has its own, so that reports can be told apart. */
export function plainCard(place: number): { track1: string; track2: string } {
  return cardOf({ pan: panAt(place), name: `TEST/${place % 2 ? 'CARD' : 'VISA'}` });
}

/** Plain cards with one hard case each, by the name of that case. */
export function exampleCards(place: number): Record<string, CardData> {
  const { track1, track2 } = plainCard(place);
  const [pan, amex] = [panAt(place), panAt(place, '37', 15)];
  const filled = (track: string, length: number): string => `${track.slice(0, -1).padEnd(length - 1, '0')}?`;
  return {
    'tracks: no track 1': { track2 },
    'tracks: no track 2': { track1 },
    'tracks: with track 3': { track1, track2, track3: ';0000?' },
    'PANs: with spaces': cardOf({ pan: amex, track1Pan: spaced(amex) }),
    'PANs: over 16 digits': cardOf({ pan: panAt(place, '4', 19) }),
    'PANs: under 16 digits': cardOf({ pan: panAt(place, '4', 13) }),
    'names: padded': cardOf({ pan, name: 'TEST/VISA   ' }),
    'names: with no slash': cardOf({ pan, name: 'GIFT CARD' }),
    'names: with a space': cardOf({ pan, name: 'TEST/VISA A' }),
    'names: with digits or marks': cardOf({ pan, name: "O'TEST-2/V.A" }),
    'frames: over 255 bytes': { track1: filled(track1, 74), track2: filled(track2, 38) },
  };
}
