import * as fc from 'fast-check';
import { roundUp } from '../../protocol/bytes.ts';
import type { CardData, Damage } from '../../protocol/card/card.ts';
import { DAMAGE_TYPES } from '../../protocol/card/stripe.ts';

const DIGITS = '0123456789';
const NAME_CHARACTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ /.-'";
/** All that a 7-bit track can hold. */
const ANY_CHARACTERS = `${NAME_CHARACTERS}${DIGITS}!"#$&()*+,:;<=>@[\\]^_`;
/** Sentinel to sentinel. */
const LONGEST = { track1: 78, track2: 39, track3: 106 };

/** The length is drawn on its own, so that both ends of its range come up often. */
function text(characters: string, min: number, max: number): fc.Arbitrary<string> {
  const inRange = { arbitrary: fc.integer({ min, max }), weight: 2 };
  const length = fc.oneof({ withCrossShrink: true }, inRange, fc.constantFrom(min, max));
  const unit = fc.constantFrom(...characters);
  const pattern = fc.string({ unit, minLength: 1, maxLength: Math.min(max, 19), size: 'max' });
  return fc.tuple(length, pattern).map(([count, repeated]) => ''.padEnd(count, repeated));
}

/** With `offset`, the track and its LRC end that far from the border of a cipher block, if there is room. */
function finished(start: string, filler: string, longest: number, offset: number | null): string {
  const wanted = offset === null ? start.length + filler.length + 1 : roundUp(start.length + 3, 8) + offset - 1;
  return `${start.padEnd(Math.min(wanted, longest) - 1, filler || '0')}?`;
}

const blockOffset = fc.option(fc.constantFrom(0, 1, -1), { freq: 2 });

/** ISO bank cards: PANs of 12 to 19 digits, any of the usual sets of tracks, and lengths up to a full track. */
export function bankCards(): fc.Arbitrary<CardData> {
  return fc
    .record({
      tracks: fc.constantFrom('12', '2', '1', '123', '12', '23'),
      pan: text(DIGITS, 11, 18),
      name: text(NAME_CHARACTERS, 2, 26),
      year: fc.integer({ min: 10, max: 99 }),
      month: fc.integer({ min: 1, max: 12 }),
      fillers: fc.tuple(text(DIGITS, 0, 50), text(DIGITS, 0, 17), text(DIGITS, 1, 104)),
      offsets: fc.tuple(blockOffset, blockOffset, blockOffset),
    })
    .map(({ tracks, pan, name, year, month, fillers, offsets }) => {
      const details = `${year}${String(month).padStart(2, '0')}101`;
      const starts = { track1: `%B4${pan}^${name}^${details}`, track2: `;4${pan}=${details}`, track3: ';0' };
      const card: CardData = {};
      for (const [index, key] of (['track1', 'track2', 'track3'] as const).entries()) {
        if (tracks.includes(String(index + 1)))
          card[key] = finished(starts[key], fillers[index] as string, LONGEST[key], offsets[index] ?? null);
      }
      return card;
    });
}

function track(start: string, characters: string, longest: number): fc.Arbitrary<string> {
  return text(characters, 0, longest - start.length - 1).map((data) => `${start}${data}?`);
}

/** Cards of every type, never blank: bank cards, licences, and others with any character set on any track. */
export function cards(): fc.Arbitrary<CardData> {
  const sevenBit = track('%A', ANY_CHARACTERS, LONGEST.track1);
  const fiveBit = (longest: number): fc.Arbitrary<string> => track(';', `${DIGITS}:<>`, longest);
  const licenceNumber = track(';6360140000000001=', DIGITS, LONGEST.track2);
  const licence = fc.record({ track1: sevenBit, track2: licenceNumber, track3: sevenBit });
  const anyTracks = {
    track1: fc.oneof(sevenBit, fiveBit(LONGEST.track3)),
    track2: fc.oneof(fiveBit(LONGEST.track2), sevenBit),
    track3: fc.oneof(fiveBit(LONGEST.track3), sevenBit),
  };
  const other = fc.record(anyTracks, { requiredKeys: [] }).filter((card) => Object.keys(card).length > 0);
  return fc
    .oneof({ withCrossShrink: true }, { arbitrary: bankCards(), weight: 3 }, licence, other)
    .map((card): CardData => ({ ...card }));
}

/** Damage to every track, which suits any card. Give it as the `damage` of a swipe. */
export function damage(): fc.Arbitrary<Damage> {
  return fc.constantFrom(...DAMAGE_TYPES).map((type) => ({ type }));
}
