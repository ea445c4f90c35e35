import * as fc from 'fast-check';
import { toHex } from '../../protocol/bytes.ts';
import { type CardData, makeCard } from '../../protocol/card/card.ts';
import { misuse } from '../../protocol/errors.ts';
import { KEY_LIFETIME } from '../../protocol/security/ksn.ts';
import { TEST_KSN } from '../../protocol/security/test-keys.ts';
import { checkOptions, type ReaderOptions } from '../reader/options.ts';
import { EmulatedReader } from '../reader/reader.ts';
import type { SwipeResult } from '../reader/swipe-result.ts';
import { bankCards } from './card-arbitraries.ts';
import { chunkings } from './line-arbitraries.ts';
import { keyOrdinals, ksnAt } from './reader-arbitraries.ts';

/** What a parser should find. Tracks run from sentinel to sentinel, and are null where absent. */
export interface Truth {
  ksn: string | null;
  track1: string | null;
  track2: string | null;
  track3: string | null;
}

export interface SwipeSample {
  bytes: Buffer;
  /** The same bytes, as reads. */
  chunks: Buffer[];
  truth: Truth;
}

const MOST_SILENCES = 1000;

/** From the card's own text, never from the bytes. */
function truthOf(card: CardData, { ksn, tracks }: SwipeResult): Truth {
  const read = makeCard(card).tracks.map((text, index) => (tracks[index] === 'good' ? text : null));
  const [track1 = null, track2 = null, track3 = null] = read;
  return { ksn, track1, track2, track3 };
}

/** The counter varies, unless the options give a KSN whose counter is not zero. */
export function ksnVaries({ ksn }: ReaderOptions): boolean {
  return ksn === undefined || /[02468ACE]00000$/.test(ksn);
}

/** Swipes from a reader with these options, each with the truth. The default is bank cards at level 3. */
export function swipes(
  options: Omit<ReaderOptions, 'state'> = {},
  from: fc.Arbitrary<CardData> = bankCards(),
): fc.Arbitrary<SwipeSample> {
  if (typeof from?.generate !== 'function')
    misuse('The cards are not an arbitrary', 'Give cards(), or fc.constant(card).');
  const fixed = { level: 3, seed: 0, ...checkOptions(options) };
  let silences = 0;
  return fc
    .tuple(from, keyOrdinals(fixed.keyLifetime ?? KEY_LIFETIME), chunkings())
    .map(([card, ordinal, cut]) => {
      const ksn = ksnVaries(fixed) ? ksnAt(fixed.ksn ?? TEST_KSN, ordinal) : fixed.ksn;
      const reader = new EmulatedReader({ ...fixed, ksn, clock: 'manual' });
      if (fixed.level === 4) reader.authenticate();
      const result = reader.swipe(card);
      silences = result.sent ? 0 : silences + 1;
      if (silences > MOST_SILENCES) misuse('This reader sends no swipes', result.message);
      const { bytes } = result;
      const sample = { bytes, chunks: cut(bytes), truth: truthOf(card, result) };
      const shown = (): string =>
        JSON.stringify({ ...sample.truth, bytes: toHex(bytes), chunks: sample.chunks.map(({ length }) => length) });
      return Object.defineProperty(sample, fc.toStringMethod, { value: shown });
    })
    .filter(({ bytes }) => bytes.length > 0);
}
