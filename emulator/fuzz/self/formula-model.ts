// Data editing formulas with what they should send, in code of its own, as in model.ts.

import * as fc from 'fast-check';
import type { Tracks } from './card-model.ts';

/** A field or a rule: its words, its track, and a pattern whose group is what it sends. No match fails the formula. */
type Item = [words: string, track: number, pattern: RegExp];

export interface ModelFormula {
  kind: 'bank' | 'aamva' | 'custom';
  /** Each is followed by a key or a text. */
  items: [Item, keyof typeof LITERALS][];
}

const LITERALS = { Enter: '\r', Tab: '\t', '"a B"': 'a B' };

const BANK: Item[] = [
  ['account', 1, /^%B(\d+)\^[^^]*\^.{5}/],
  ['name', 1, /^%B\d+\^([^^]*)\^.{5}/],
  ['expiry', 1, /^%B\d+\^[^^]*\^(.{4})./],
  ['account', 2, /^;(\d+)=.{5}/],
  ['expiry', 2, /=(.{4})./],
  ['rest', 2, /=.{4}(.*)\?/],
  ['end', 2, /=.{4}.*(\?)/],
];

const AAMVA: Item[] = [
  ['state', 1, /^%([^?]{0,2})/],
  ['city', 1, /^%[^?]{0,2}([^^?]{0,13})/],
  ['issuer', 2, /^;[^?]?([^?]{0,5})/],
  ['postcode', 3, /^%[^?]{0,2}([^?]{0,11})/],
];

function rules(): fc.Arbitrary<Item> {
  const track = fc.integer({ min: 1, max: 3 });
  return fc.oneof(
    fc.tuple(track, fc.nat(40), fc.nat(80)).map(([on, least, more]): Item => {
      // The LRC counts, and the pattern does not see it.
      return [`length(${least + 1} to ${least + 1 + more})`, on, new RegExp(`^.{${least},${least + more}}$()`)];
    }),
    fc.tuple(track, fc.nat(3)).map(([on, at]): Item => [`has("4" at ${at})`, on, new RegExp(`^.{${at}}4()`)]),
    track.map((on): Item => ['before("?")', on, /^([^?]*)\?/]),
    track.map((on): Item => ['before(2nd "0")', on, /^([^0]*0[^0]*)0/]),
    track.map((on): Item => ['between(";", "=")', on, /^[^;]*;([^=]*)=/]),
    track.map((on): Item => ['between("^", "^")', on, /^[^^]*\^([^^]*)\^/]),
    fc.tuple(track, fc.nat(5), fc.integer({ min: 1, max: 12 })).map(([on, skip, take]): Item => {
      return [`after(";", skip ${skip}, take ${take})`, on, new RegExp(`^[^;]*;.{${skip}}(.{${take}})`)];
    }),
  );
}

/** Up to one formula of each kind, in the order that the reader tries them. */
export function formulas(): fc.Arbitrary<ModelFormula[]> {
  const literal = fc.constantFrom(...(Object.keys(LITERALS) as (keyof typeof LITERALS)[]));
  const items = (item: fc.Arbitrary<Item>) => fc.array(fc.tuple(item, literal), { minLength: 1, maxLength: 3 });
  const of = (kind: ModelFormula['kind'], item: fc.Arbitrary<Item>): fc.Arbitrary<ModelFormula | null> =>
    fc.option(fc.record({ kind: fc.constant(kind), items: items(item) }), { freq: 3 });
  return fc
    .tuple(of('bank', fc.constantFrom(...BANK)), of('aamva', fc.constantFrom(...AAMVA)), of('custom', rules()))
    .map((all) => all.filter((formula) => formula !== null));
}

export function wordsOf(all: ModelFormula[]): string {
  const words = ({ kind, items }: ModelFormula): string =>
    `${kind}: ${items.map(([[name, track], literal]) => `track${track}.${name} ${literal}`).join(' ')}`;
  return all.map(words).join(' ');
}

/** What the first formula that fits sends. `type` is `iso`, `aamva` or `other`. */
export function editedBy(all: ModelFormula[], tracks: Tracks, type: string): string | undefined {
  for (const { kind, items } of all) {
    const found = items.map(([[, track, pattern]]) => tracks[track - 1]?.match(pattern)?.[1]);
    const fits = kind === 'custom' || kind === (type === 'iso' ? 'bank' : type);
    if (fits && !found.includes(undefined))
      return items.map(([, literal], at) => found[at] + LITERALS[literal]).join('');
  }
  return undefined;
}
