import * as fc from 'fast-check';
import type { CardData } from '../../../protocol/card/card.ts';
import type { Fault } from '../../faults/fault-schema.ts';
import { FAULT_FIELDS } from '../../faults/fault-types.ts';
import { trialCards } from './cards.ts';
import { type ByteTarget, HARD_BYTES, TARGET_FIELDS } from './hard-bytes.ts';
import type { Trouble } from './types.ts';

/** What comes before the next action: nothing, the program's report, or time for it to recover. */
export type Gap = 'none' | 'answer' | 'recovery';

export interface SwipeAction {
  type: 'swipe';
  card: CardData;
  faults: Fault[];
  /** The card's last digits are varied until the frame has this byte there, or has no hard byte at all. */
  target: ByteTarget | 'none' | null;
  gap: Gap;
}

export type Action =
  | SwipeAction
  | { type: 'reply-fault'; fault: Fault; gap: Gap }
  | { type: 'power-cut' | 'unplug' | 'timeout'; gap: Gap };

/** One run: a few actions that end in a sound swipe, from a place in the key life. */
export interface Trial {
  ordinal: number;
  actions: Action[];
  /** The reader stays at level 0 for a while, once its keys are spent. */
  outOfKeys?: boolean;
}

export interface Variety {
  cards: 'bank' | 'any';
  faults: boolean | 'all';
  troubles: readonly Trouble[];
  keyboard: boolean;
  /** The program has no port, and is typed at. */
  typedAt: boolean;
}

/** A run as it is drawn. Its trouble is settled later, when the program's commands are known. */
export interface Draw {
  swipes: [SwipeAction, SwipeAction];
  both: boolean;
  /** One of each kind, where the first swipe is to be damaged. */
  damages: Fault[][] | null;
}

const NOISES = { line: ['00', 'FF', '02', '03', '0D0A', '02FF01', '020500', 'F8780080'], keys: ['20', '78', '3032'] };

function sometimes<Value>(arbitrary: fc.Arbitrary<Value>, oneIn: number): fc.Arbitrary<Value | null> {
  return fc.oneof({ arbitrary: fc.constant(null), weight: oneIn - 1 }, arbitrary);
}

function splits(): fc.Arbitrary<Fault[]> {
  const place = fc.oneof(
    { arbitrary: fc.constantFrom(...FAULT_FIELDS.slice(1)).map((field) => ({ field })), weight: 4 },
    { arbitrary: fc.oneof(fc.constantFrom(1, 2), fc.integer({ min: 1, max: 200 })).map((at) => ({ at })), weight: 3 },
    fc.constant({ size: 64 }),
  );
  return sometimes(fc.array(place, { minLength: 1, maxLength: 2 }), 3).map((places) =>
    (places ?? []).map((each): Fault => ({ type: 'split', ...each })),
  );
}

/** These keep the frame's length, so that a sound host can always find the next frame without a timeout. */
function failedChecks(): fc.Arbitrary<Fault> {
  return fc.oneof(
    fc.constantFrom<Fault>({ type: 'wrong-lrc' }, { type: 'wrong-checksum' }),
    fc.record({
      type: fc.constant('flip'),
      field: fc.constantFrom('cipher', 'masked', 'hash', 'ksn'),
      at: fc.nat(7),
      bit: fc.nat(2),
    }),
  );
}

function everyDamage(keyboard: boolean): fc.Arbitrary<Fault[]>[] {
  const at = fc.oneof(fc.constantFrom(1, 2, 3, -1), fc.integer({ min: 4, max: 80 }));
  const noise = fc.constantFrom(...NOISES[keyboard ? 'keys' : 'line']);
  const single: fc.Arbitrary<Fault>[] = [
    failedChecks(),
    fc.record({ type: fc.constant('truncate'), at }),
    fc.constantFrom<Fault>({ type: 'wrong-length' }, { type: 'flip', field: 'length', at: -1, bit: 1 }),
    fc.record({ type: fc.constantFrom('drop', 'duplicate'), at: fc.oneof(fc.constant(0), at) }),
    // An odd difference cannot hide in the padding of the original format. The last three wrap, and so shorten.
    fc.record({
      type: fc.constant('wrong-track-length'),
      at: fc.nat(2),
      length: fc.constantFrom(1, 9, 101, 255, 247, 239),
    }),
    noise.map((bytes) => ({ type: 'noise', bytes })),
  ];
  const noiseAlone = noise.map((bytes): Fault[] => [
    { type: 'noise', bytes },
    { type: 'truncate', at: bytes.length / 2 },
  ]);
  return [...single.map((kind) => fc.tuple(kind)), noiseAlone];
}

export function draws(variety: Variety): fc.Arbitrary<Draw> {
  const { faults, typedAt } = variety;
  const damages = faults === 'all' ? everyDamage(variety.keyboard) : [fc.tuple(failedChecks())];
  const swipe: fc.Arbitrary<SwipeAction> = fc.record({
    type: fc.constant('swipe'),
    card: trialCards(variety.cards),
    faults: typedAt ? fc.constant<Fault[]>([]) : splits(),
    target: sometimes(fc.record({ field: fc.constantFrom(...TARGET_FIELDS), byte: fc.constantFrom(...HARD_BYTES) }), 4),
    // Nobody can swipe a second card while a keyboard is still typing the first.
    gap: typedAt ? fc.constant<Gap>('answer') : fc.constantFrom<Gap>('none', 'answer'),
  });
  return fc.record({
    swipes: fc.tuple(swipe, swipe),
    both: fc.boolean(),
    damages: faults ? sometimes(fc.tuple(...damages), 3) : fc.constant(null),
  });
}

export function isSplit({ type }: Fault): boolean {
  return type === 'split';
}
