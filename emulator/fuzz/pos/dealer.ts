import * as fc from 'fast-check';
import { fromHex } from '../../../protocol/bytes.ts';
import { counterAt, counterOf, KEY_LIFETIME, ordinalOf } from '../../../protocol/security/ksn.ts';
import { keyOrdinals } from '../reader-arbitraries.ts';
import { ksnVaries } from '../swipe-arbitrary.ts';
import { type HardCase, keyOf, type Trait, type Variety } from './dimension.ts';
import { randomFrom } from './draft.ts';
import type { Runner } from './runner.ts';
import { caseNamed, TABLE } from './table.ts';
import { draftOf, plainTrial, resalted, type Trial } from './trials.ts';

const GOOD = 'must take';
/** The decks that take turns to lead a run. The good swipe that ends each run comes from the deck `GOOD`. */
const LEADS = ['may refuse', 'history', 'trouble', 'may refuse', 'damage', 'trouble', GOOD, 'trouble'];
/** One plain card and then two: they tell a POS that is not set up from one that has a bug, and show its habits. */
const PLAIN_RUNS = 2;
const MOST_TRAITS = 5;
/** A hard byte is searched for in this many parts of a frame. Chance brings it to the others within a few hundred runs. */
const SEARCHED_PARTS = 3;
const LULL_AFTER_RUNS = 40;
const COMMON = ['no-track-1', 'no-track-2'];
const COMMON_ONE_IN = 5;
const DRAWN_COUNTERS = 16;
/** Keys that are left at the end, for those that a POS's own authentication uses up. */
const SPARE_KEYS = 64;

function deckOf({ deck, verdict }: HardCase): string {
  return deck ?? (verdict === GOOD ? GOOD : 'may refuse');
}

/** The counter only goes up, as a real one does, so its cases are not dealt but visited in order. */
function counterIn({ row, value }: Trait): number | undefined {
  return row.edit(value).counter;
}

/** Traits go on one swipe if they edit different fields, and none edits a track that another takes away. */
function goTogether(traits: Trait[]): boolean {
  const fields = traits.flatMap(({ row, value }) => [...Object.keys(row.edit(value)), ...(row.searched ? [''] : [])]);
  const { tracks, card, pan } = draftOf(traits);
  const needs = [['', 'name', 'data1'], ['', 'data2'], ['track3']];
  const hidden = [...tracks].some(
    (state, index) => state !== 'g' && fields.some((each) => needs[index]?.includes(each)),
  );
  // Track 3 without track 2 is a case of its own, and only track 1 has spaces.
  const odd = (tracks[1] !== 'g' && fields.includes('track3')) || (tracks[0] !== 'g' && pan.includes(' '));
  return traits.length === 1 || (new Set(fields).size === fields.length && !hidden && !odd && !card);
}

/** Deals the table out like cards: one value of every case comes before a second of any, and none is left to chance. */
export class Dealer {
  readonly #variety: Variety;
  readonly #runner: Runner;
  readonly #below: (limit: number) => number;
  readonly #decks = new Map<string, Trait[]>();
  readonly #dealt = new Set<string>();
  readonly #rowsDealt = new Set<HardCase>();
  readonly #landmarks: number[];
  #runs = 0;

  constructor(variety: Variety, runner: Runner) {
    const { seed = 0, keyLifetime = KEY_LIFETIME } = runner.setup.reader;
    [this.#variety, this.#runner, this.#below] = [variety, runner, randomFrom(seed)];
    const last = Math.ceil(0.7 * keyLifetime);
    const drawn = fc.sample(keyOrdinals(last), { numRuns: DRAWN_COUNTERS, seed: seed | 0, unbiased: true });
    const listed = TABLE.flatMap((row) => this.#traitsOf(row).flatMap((trait) => counterIn(trait) ?? []));
    this.#landmarks = [...drawn, ...listed.map(ordinalOf)].filter((each) => each <= last).sort((a, b) => a - b);
  }

  /** The cases that have had no turn yet, but for those that chance brings anyway. */
  get undealt(): string[] {
    return TABLE.filter((row) => !this.#rowsDealt.has(row) && !row.searched && this.#cardsOf(row).length > 0).map(
      ({ name }) => name,
    );
  }

  /** The rest of the reader's key life is spread over `runsLeft`. */
  next(runsLeft: number): Trial {
    const run = this.#runs++;
    if (run < PLAIN_RUNS) return resalted(plainTrial(run + 1), run);
    const filled = LEADS.filter((deck) => this.#refilled(deck).length > 0);
    // A slow POS gets few runs, so no case comes twice while another is waiting for its first turn.
    const waiting = filled.filter((deck) => this.#refilled(deck).some(({ row }) => !this.#rowsDealt.has(row)));
    const leads = waiting.length > 0 ? waiting : filled;
    const lead = this.#draw(leads[run % leads.length] ?? GOOD, [], 1);
    // Cards with one track are so common that they meet every other case too.
    const common = COMMON.flatMap((name) => this.#cardsOf(caseNamed(name)))[this.#below(COMMON_ONE_IN * COMMON.length)];
    const good = this.#draw(GOOD, common ? [common] : [], 2 + this.#below(MOST_TRAITS - 1));
    const salt = (this.#runner.setup.reader.seed ?? 0) + 2 * run;
    return [
      { traits: lead, salt, counter: this.#counter(runsLeft) },
      { traits: good, salt: salt + 1 },
    ];
  }

  /** A KSN that the user gave with a counter is that of every run. */
  #counter(runsLeft: number): number {
    const { ksn, keyLifetime = KEY_LIFETIME } = this.#runner.setup.reader;
    if (!ksnVaries({ ksn })) return counterOf(fromHex(ksn as string));
    const now = Math.max(ordinalOf(this.#runner.counter), 1);
    const step = Math.max(Math.floor((keyLifetime - SPARE_KEYS - now) / (runsLeft + 1)), 0);
    return counterAt(this.#landmarks.find((each) => each >= now) ?? now + this.#below(step + 1));
  }

  #traitsOf(row: HardCase): Trait[] {
    const values = typeof row.values === 'function' ? row.values(this.#variety) : row.values;
    return row.when?.(this.#variety) === false ? [] : values.map((value) => ({ row, value }));
  }

  /** A search for a frame is slow, so it is made once, and not for what has come by chance. A lull too comes once. */
  #isWanted(trait: Trait): boolean {
    const { setup, passed } = this.#runner;
    const met = trait.row.searched && (this.#dealt.has(keyOf(trait)) || passed.has(keyOf(trait)));
    const untimely = trait.row.name === 'long-lull' && (this.#runs < LULL_AFTER_RUNS || this.#rowsDealt.has(trait.row));
    return !met && !untimely && !setup.skip.has(trait.row.name);
  }

  #cardsOf(row: HardCase): Trait[] {
    const traits = this.#traitsOf(row).filter((trait) => counterIn(trait) === undefined);
    return traits
      .slice(0, row.dimension === 'frame bytes' ? SEARCHED_PARTS : undefined)
      .filter((trait) => this.#isWanted(trait));
  }

  /** With `again`, the cases that have run out are put in once more, behind those that have not. */
  #refilled(name: string, again = false): Trait[] {
    const deck = (this.#decks.get(name) ?? []).filter((trait) => this.#isWanted(trait));
    this.#decks.set(name, deck);
    if (deck.length > 0 && !again) return deck;
    const left = new Set(deck.map(({ row }) => row));
    const ranked = TABLE.filter((row) => deckOf(row) === name && !left.has(row)).flatMap((row) =>
      this.#cardsOf(row).map((trait, round) => ({
        trait,
        rank: round + this.#below(1000) / 1000,
      })),
    );
    deck.push(...ranked.sort((a, b) => a.rank - b.rank).map(({ trait }) => trait));
    return deck;
  }

  #draw(name: string, hand: Trait[], size: number): Trait[] {
    const deck = this.#refilled(name);
    while (hand.length < size) {
      const at = deck.findIndex((each) => goTogether([...hand, each]));
      if (at < 0) break;
      const [trait] = deck.splice(at, 1) as [Trait];
      this.#dealt.add(keyOf(trait));
      this.#rowsDealt.add(trait.row);
      hand.push(trait);
    }
    if (hand.length < size) this.#refilled(name, true);
    return hand;
  }
}
