// Decides what each run of the search sends. One value of every hard case comes before a second value of any.
// A run is a first item of any kind, and then a good swipe with several hard cases on it.
import { fromHex } from '../../../protocol/bytes.ts';
import { counterAt, counterOf, KEY_LIFETIME, ordinalOf } from '../../../protocol/security/ksn.ts';
import { ksnVaries } from '../swipe-arbitrary.ts';
import { randomFrom } from './cases/draft.ts';
import { type HardCase, keyOf, type Trait, valuesOf } from './cases/hard-case.ts';
import { caseNamed, LONG_LULL, SPLIT_REPLIES, TABLE } from './cases/table.ts';
import { draftOf, plainTrial, type Trial, withOtherCards } from './cases/trials.ts';
import type { Runner } from './play/runner.ts';
import { MS } from './timing.ts';
import { type Lead, TroubleScheduler } from './trouble-scheduler.ts';

/** One plain card and then two: they tell a POS that is not set up from one that has a bug, and show its habits. */
export const PLAIN_RUNS = 2;
/** A POS is started afresh after this many runs, so that a shift can still be played again. */
export const LONGEST_SHIFT = 3000;
const GOOD = 'must take';
/** The groups that take turns to give a run its first item. */
const TURNS = ['may refuse', 'replies', 'history', 'damage', 'may refuse', 'replies', GOOD];
const MOST_TRAITS = 5;
/** Cards are searched to put each hard byte in only the first this many of its frame parts (`partsFor`). Chance covers the rest. */
const PARTS_SEARCHED = 3;
const LULL_AFTER_RUNS = 40;
/** These are so common in a shop that they are put together with every other case, each on one swipe in `oneIn`. */
const COMMON = { names: ['no-track-1', 'no-track-2', 'reverse-swipe'], oneIn: 12 };
/** Random jumps of the counter leave this many keys unused, so that a shift does not run out of them. */
const SPARE_KEYS = 5 * LONGEST_SHIFT;

export interface Run {
  trial: Trial;
  /** It is about the POS's opening, so the POS must be started for it. */
  fresh: boolean;
}

function groupOf({ group, verdict }: HardCase): string {
  return group ?? (verdict === GOOD ? GOOD : 'may refuse');
}

/** The counter only goes up, as a real one does, so the cases that set it are not drawn but visited in order. */
function counterIn({ row, value }: Trait): number | undefined {
  return row.edit(value).counter;
}

/** Traits go on one swipe if they edit different fields, and none edits a track that another takes away. */
function goTogether(traits: Trait[]): boolean {
  // Two cases that need a search would seldom be found on one card, so both count as editing the field "search".
  const fields = traits.flatMap(({ row, value }) => Object.keys(row.edit(value)).concat(row.bySeed ? 'search' : []));
  const { tracks, card, pan } = draftOf(traits);
  const fieldsOnTrack = [['search', 'name', 'data1'], ['search', 'data2'], ['track3']];
  const hidden = [...tracks].some((state, at) => state !== 'g' && fieldsOnTrack[at]?.some((on) => fields.includes(on)));
  // Do not add track 3 where track 2 is unread (that is `odd-tracks`), or a spaced number where track 1 is unread.
  const odd = (tracks[1] !== 'g' && fields.includes('track3')) || (tracks[0] !== 'g' && pan.includes(' '));
  return traits.length === 1 || (new Set(fields).size === fields.length && !hidden && !odd && !card);
}

export class Scheduler {
  readonly troubles: TroubleScheduler;
  /** How many runs it has given. */
  runs = 0;
  readonly #runner: Runner;
  /** Gives a whole number below the limit. */
  readonly #random: (limit: number) => number;
  /** For each group, the traits that are waiting for their turn. */
  readonly #queues = new Map<string, Trait[]>();
  /** The keys of the traits that have been sent, and their rows. */
  readonly #sent = new Set<string | HardCase>();
  /** The cases that set the counter and have not been visited, the lowest first, and how many keys the counter has passed. */
  readonly #stops: { trait: Trait; ordinal: number }[];
  #ordinal = 0;
  #turn = 0;

  constructor(runner: Runner) {
    const { seed = 0, keyLifetime = KEY_LIFETIME } = runner.setup.reader;
    [this.#runner, this.#random, this.troubles] = [runner, randomFrom(seed), new TroubleScheduler(runner.setup)];
    this.#stops = TABLE.flatMap((row) => (ksnVaries(runner.setup.reader) ? valuesOf(row, runner.setup) : []))
      .map((trait) => ({ trait, ordinal: ordinalOf(counterIn(trait) ?? 0) }))
      .filter(({ ordinal }) => ordinal > 0 && ordinal < keyLifetime)
      .sort((left, right) => left.ordinal - right.ordinal);
  }

  /** The cases that have not been sent yet, but for those that chance brings anyway. */
  get unsent(): string[] {
    const rows = TABLE.filter((row) => !this.#sent.has(row) && this.#wantedOf(row).length > 0);
    if (this.#runner.setup.encrypts) rows.push(...this.#stops.map(({ trait }) => trait.row));
    const names = rows.filter((row) => !row.bySeed && !this.#runner.setup.skip.has(row.name)).map(({ name }) => name);
    return [...names, ...this.troubles.unsent];
  }

  next(): Run {
    const run = this.runs++;
    if (run < PLAIN_RUNS) return { trial: withOtherCards(plainTrial(run + 1), run), fresh: false };
    const { host, habits, reader, troubles } = this.#runner.setup;
    const commonName = COMMON.names[this.#random(COMMON.oneIn)];
    const common = commonName ? this.#wantedOf(caseNamed(commonName)).slice(0, 1) : [];
    const { items, fromStart } = this.#first(run);
    const good = this.#draw(GOOD, common, 2 + this.#random(MOST_TRAITS - 1));
    // No run has over four items, so no two items share a card seed.
    const seed = ((reader.seed ?? 0) % 2 ** 31) + 4 * run;
    const trial: Trial = [...items, good].map((traits, place) => ({ traits, seed: seed + place }));
    if (run === PLAIN_RUNS && troubles.length > 0) trial.unshift({ traits: [], seed: -1, pauseMs: MS.listen });
    // A POS that authenticates has its challenge already, so for it the counter can move only after the first swipe.
    const counter = this.#counter();
    for (const item of [trial[0], habits.authenticates && ksnVaries(reader) && trial.at(-1)])
      if (item) item.counter = counter;
    const fresh = fromStart || trial.some(({ traits }) => traits.some((trait) => this.#needsStart(trait)));
    return { trial, fresh: fresh && !host.keepsRunning };
  }

  /** The items before the good swipe. Every other run is for trouble, and every third once all of it has been tried. */
  #first(run: number): Lead {
    const trouble =
      run > PLAIN_RUNS && run % (this.troubles.unsent.length > 0 ? 2 : 3) === 0 && this.troubles.next(this.#random);
    if (trouble) return trouble;
    const filled = TURNS.filter((group) => this.#queue(group).length > 0);
    // A slow POS gets few runs, so no case comes twice while another is waiting for its first turn.
    const isNew = (trait: Trait): boolean => !this.#sent.has(trait.row.group ? keyOf(trait) : trait.row);
    const waiting = filled.filter((group) => this.#queue(group).some(isNew));
    const groups = waiting.length > 0 ? waiting : filled;
    return { items: [this.#draw(groups[this.#turn++ % groups.length] ?? GOOD, [], 1)], fromStart: false };
  }

  /** The next stop, or after the last a small jump. A KSN that the user gave with a counter is that of every run. */
  #counter(): number {
    const { ksn, keyLifetime = KEY_LIFETIME } = this.#runner.setup.reader;
    if (!ksnVaries({ ksn })) return counterOf(fromHex(ksn as string));
    const longestJump = Math.max(Math.floor((keyLifetime - SPARE_KEYS - this.#ordinal) / LONGEST_SHIFT), 0);
    this.#ordinal = this.#stops.shift()?.ordinal ?? this.#ordinal + this.#random(longestJump + 1);
    return counterAt(Math.max(this.#ordinal, 1));
  }

  /** Split replies must meet the opening commands too, and a POS that knows its reader can meet another only at its start. */
  #needsStart({ row }: Trait): boolean {
    return row === SPLIT_REPLIES || (row.dimension === 'reader' && this.#runner.setup.habits.knowsReader);
  }

  /** What takes long is sent only once: a search for a frame, a new start of the POS, and a lull. */
  #isWanted(trait: Trait): boolean {
    const { setup, passed } = this.#runner;
    const { row } = trait;
    const slow = row.bySeed || this.#needsStart(trait) || row === LONG_LULL;
    const met = this.#sent.has(keyOf(trait)) || (row.bySeed && passed.has(keyOf(trait)));
    const impossible = row.dimension === 'reader' && setup.habits.knowsReader && setup.host.keepsRunning;
    return !(slow && met) && !impossible && !setup.skip.has(row.name);
  }

  #wantedOf(row: HardCase): Trait[] {
    return valuesOf(row, this.#runner.setup)
      .filter((trait) => counterIn(trait) === undefined)
      .slice(0, row.bySeed && row.dimension === 'message bytes' && !row.group ? PARTS_SEARCHED : undefined)
      .filter((trait) => this.#isWanted(trait));
  }

  /** Gives a group's queue, which it fills when that is empty or with `topUp`. The rows' first values go first. */
  #queue(group: string, topUp = false): Trait[] {
    const queue = (this.#queues.get(group) ?? []).filter((trait) => this.#isWanted(trait));
    this.#queues.set(group, queue);
    if (queue.length > 0 && !topUp) return queue;
    const present = new Set(queue.map(({ row }) => row));
    const isDue = (row: HardCase): boolean => row !== LONG_LULL || this.runs >= LULL_AFTER_RUNS;
    const ranked = TABLE.filter((row) => groupOf(row) === group && !present.has(row) && isDue(row)).flatMap((row) =>
      this.#wantedOf(row).map((trait, round) => ({ trait, rank: round + this.#random(1000) / 1000 })),
    );
    queue.push(...ranked.sort((a, b) => a.rank - b.rank).map(({ trait }) => trait));
    return queue;
  }

  /** Adds traits from the front of a queue that go with those that are there, until there are `count`. */
  #draw(group: string, traits: Trait[], count: number): Trait[] {
    const queue = this.#queue(group);
    while (traits.length < count) {
      const at = queue.findIndex((each) => goTogether([...traits, each]));
      if (at < 0) break;
      const [trait] = queue.splice(at, 1) as [Trait];
      this.#sent.add(keyOf(trait)).add(trait.row);
      traits.push(trait);
    }
    if (traits.length < count) this.#queue(group, true);
    return traits;
  }
}
