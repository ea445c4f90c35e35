// Decides what each run of the search sends. One value of every hard case comes before a second value of any, and none is
// left to chance. A run is a first item of any kind, and then a good swipe with several hard cases on it.
import * as fc from 'fast-check';
import { fromHex } from '../../../protocol/bytes.ts';
import { counterAt, counterOf, KEY_LIFETIME, ordinalOf } from '../../../protocol/security/ksn.ts';
import { keyOrdinals } from '../reader-arbitraries.ts';
import { ksnVaries } from '../swipe-arbitrary.ts';
import { randomFrom } from './cases/draft.ts';
import { type HardCase, keyOf, type Scope, type Trait, valuesOf } from './cases/hard-case.ts';
import { caseNamed, TABLE } from './cases/table.ts';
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
/** A hard byte is searched for in this many parts of a frame. Chance brings it to the others within a few hundred runs. */
const SEARCHED_PARTS = 3;
const LULL_AFTER_RUNS = 40;
/** These are so common in a shop that they are put together with every other case, each on one swipe in `oneIn`. */
const COMMON = { names: ['no-track-1', 'no-track-2', 'reverse-swipe'], oneIn: 12 };
const DRAWN_COUNTERS = 16;
/** The counter never jumps into this many last keys, so that a shift does not run out of them. */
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
  // A searched case takes the place of a field, since two of them would seldom be found on one card.
  const fields = traits.flatMap(({ row, value }) => Object.keys(row.edit(value)).concat(row.searched ? 'search' : []));
  const { tracks, card, pan } = draftOf(traits);
  const fieldsOnTrack = [['search', 'name', 'data1'], ['search', 'data2'], ['track3']];
  const hidden = [...tracks].some((state, at) => state !== 'g' && fieldsOnTrack[at]?.some((on) => fields.includes(on)));
  // Track 3 without track 2 is a case of its own, and only track 1 has spaces.
  const odd = (tracks[1] !== 'g' && fields.includes('track3')) || (tracks[0] !== 'g' && pan.includes(' '));
  return traits.length === 1 || (new Set(fields).size === fields.length && !hidden && !odd && !card);
}

export class Scheduler {
  readonly troubles: TroubleScheduler;
  /** How many runs it has given. */
  runs = 0;
  readonly #scope: Scope;
  readonly #runner: Runner;
  readonly #below: (limit: number) => number;
  /** For each group, the traits that are waiting for their turn. */
  readonly #queues = new Map<string, Trait[]>();
  /** The keys of the traits that have been sent, and the names of their rows. */
  readonly #sent = new Set<string>();
  /** The places in the key life that the counter stops at, in order, and the one that it has reached. */
  readonly #stops: number[];
  #ordinal = 0;
  #turn = 0;

  constructor(scope: Scope, runner: Runner) {
    const { seed = 0, keyLifetime = KEY_LIFETIME } = runner.setup.reader;
    [this.#scope, this.#runner, this.#below] = [scope, runner, randomFrom(seed)];
    this.troubles = new TroubleScheduler(scope, runner.setup);
    const last = Math.ceil(0.7 * keyLifetime);
    const drawn = fc.sample(keyOrdinals(last), { numRuns: DRAWN_COUNTERS, seed: seed | 0, unbiased: true });
    const listed = TABLE.flatMap((row) => valuesOf(row, scope).flatMap((trait) => counterIn(trait) ?? []));
    this.#stops = [...drawn, ...listed.map(ordinalOf)].filter((each) => each <= last).sort((a, b) => a - b);
  }

  /** The cases that have had no turn yet, but for those that chance brings anyway. */
  get unsent(): string[] {
    const waiting = TABLE.filter((row) => !this.#sent.has(row.name) && !row.searched && this.#wantedOf(row).length > 0);
    return [...waiting.map(({ name }) => name), ...this.troubles.unsent];
  }

  next(): Run {
    const run = this.runs++;
    if (run < PLAIN_RUNS) return { trial: withOtherCards(plainTrial(run + 1), run), fresh: false };
    const { host, habits, reader } = this.#runner.setup;
    const common = COMMON.names.flatMap((name) => this.#wantedOf(caseNamed(name)).slice(0, 1));
    const { items, fromStart } = this.#first(run);
    const good = this.#draw(GOOD, common.splice(this.#below(COMMON.oneIn), 1), 2 + this.#below(MOST_TRAITS - 1));
    const seed = (reader.seed ?? 0) + 4 * run;
    const trial: Trial = [...items, good].map((traits, place) => ({ traits, seed: seed + place }));
    if (run === PLAIN_RUNS && this.#scope.troubles.length > 0)
      trial.unshift({ traits: [], seed: -1, pauseMs: MS.listen });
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
      run > PLAIN_RUNS && run % (this.troubles.unsent.length > 0 ? 2 : 3) === 0 && this.troubles.next(this.#below);
    if (trouble) return trouble;
    const filled = TURNS.filter((group) => this.#queue(group).length > 0);
    // A slow POS gets few runs, so no case comes twice while another is waiting for its first turn.
    const isNew = (trait: Trait): boolean => !this.#sent.has(trait.row.group ? keyOf(trait) : trait.row.name);
    const waiting = filled.filter((group) => this.#queue(group).some(isNew));
    const groups = waiting.length > 0 ? waiting : filled;
    return { items: [this.#draw(groups[this.#turn++ % groups.length] ?? GOOD, [], 1)], fromStart: false };
  }

  /** The next stop, or after the last a small jump. A KSN that the user gave with a counter is that of every run. */
  #counter(): number {
    const { ksn, keyLifetime = KEY_LIFETIME } = this.#runner.setup.reader;
    if (!ksnVaries({ ksn })) return counterOf(fromHex(ksn as string));
    const now = this.#ordinal;
    const step = Math.max(Math.floor((keyLifetime - SPARE_KEYS - now) / LONGEST_SHIFT), 0);
    this.#ordinal = this.#stops.find((each) => each > now) ?? now + this.#below(step + 1);
    return counterAt(Math.max(this.#ordinal, 1));
  }

  /** Split replies must meet the opening commands too, and a POS that knows its reader can meet another only at its start. */
  #needsStart({ row }: Trait): boolean {
    return row.name === 'split-replies' || (row.dimension === 'reader' && this.#scope.habits.knowsReader);
  }

  /** What takes long is sent only once: a search for a frame, a new start of the POS, and a lull, which also comes late. */
  #isWanted(trait: Trait): boolean {
    const { setup, passed } = this.#runner;
    const { row } = trait;
    const slow = row.searched || this.#needsStart(trait) || row.name === 'long-lull';
    const met = this.#sent.has(keyOf(trait)) || (row.searched && passed.has(keyOf(trait)));
    const early = row.name === 'long-lull' && this.runs < LULL_AFTER_RUNS;
    const impossible = row.dimension === 'reader' && setup.habits.knowsReader && setup.host.keepsRunning;
    return !(slow && met) && !early && !impossible && !setup.skip.has(row.name);
  }

  #wantedOf(row: HardCase): Trait[] {
    return (row.group === 'trouble' ? [] : valuesOf(row, this.#scope))
      .filter((trait) => counterIn(trait) === undefined)
      .slice(0, row.name.startsWith('byte-') ? SEARCHED_PARTS : undefined)
      .filter((trait) => this.#isWanted(trait));
  }

  /** A queue is filled when it is empty, or with `topUp`. The rows' first values go first, in a random order. */
  #queue(group: string, topUp = false): Trait[] {
    const queue = (this.#queues.get(group) ?? []).filter((trait) => this.#isWanted(trait));
    this.#queues.set(group, queue);
    if (queue.length > 0 && !topUp) return queue;
    const present = new Set(queue.map(({ row }) => row));
    const ranked = TABLE.filter((row) => groupOf(row) === group && !present.has(row)).flatMap((row) =>
      this.#wantedOf(row).map((trait, round) => ({ trait, rank: round + this.#below(1000) / 1000 })),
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
      this.#sent.add(keyOf(trait)).add(trait.row.name);
      traits.push(trait);
    }
    if (traits.length < count) this.#queue(group, true);
    return traits;
  }
}
