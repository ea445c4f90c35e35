// Searches the dialogue. It learns which commands the POS sends in which states, and what makes it send each. Then it gives
// each pair of such a situation and a kind of trouble one turn, before it gives any pair a second.
import { type Scope, type Trait, valuesOf } from './cases/hard-case.ts';
import { cueOf, type Trial } from './cases/trials.ts';
import { type Situation, TROUBLE, troublesAt } from './cases/troubles.ts';
import { START } from './play/dialogue.ts';
import type { Outcome } from './play/play.ts';
import type { Setup } from './setup.ts';
import type { FuzzSummary } from './types.ts';

/** The traits of the first items of a run, and whether the POS is started just before them. */
export interface Lead {
  items: Trait[][];
  fromStart: boolean;
}

/** A lead after which the POS has been seen in a situation, and how often it has since failed to get there. */
interface Approach extends Lead {
  situation: Situation;
  misses: number;
}

/** A lead that ends in trouble. `pair` names the kind of trouble with its situation, or with its place in its row. */
interface Attack extends Lead {
  name: string;
  pair: string;
}

/** A situation may have come by chance, so an approach is given up after this many misses. */
const MOST_MISSES = 2;
const MOST_CROSSINGS = 4;

const placeOf = ({ command, state }: { command: string; state: string | undefined }): string => `${command} ${state}`;
const isTrouble = ({ row }: Trait): boolean => row.group === 'trouble';
const troublesIn = ({ items }: Lead): number => items.flat().filter(isTrouble).length;
/** A plain swipe is the quickest approach, then a start of the POS, then an odd card, and last some other trouble. */
const effortOf = (lead: Lead): number => 3 * troublesIn(lead) + (lead.fromStart ? 1 : 2 * lead.items.flat().length);

/** What in this trial led up to the commands that followed the item at `place`. What is on a good card makes no difference. */
function leadTo(trial: Trial, place: number): Lead {
  if (place === START) return { items: [], fromStart: true };
  const traits = trial[place]?.traits.filter((trait) => isTrouble(trait) || trait.row.verdict !== 'must take') ?? [];
  const before = traits.some(cueOf) ? leadTo(trial, place - 1) : { items: [], fromStart: false };
  return { ...before, items: [...before.items, traits] };
}

function add(counts: Map<string, number>, key: string, more = 1): void {
  counts.set(key, (counts.get(key) ?? 0) + more);
}

export class TroubleScheduler {
  readonly #scope: Scope;
  readonly #setup: Setup;
  /** The easiest first. */
  readonly #approaches: Approach[] = [];
  /** How many turns each pair and each kind of trouble has had, and how often a pair's command really came. */
  readonly #turns = new Map<string, number>();
  readonly #reached = new Map<string, number>();

  constructor(scope: Scope, setup: Setup) {
    [this.#scope, this.#setup] = [scope, setup];
  }

  /** The kinds of trouble that have a pair which has had no turn. */
  get unsent(): string[] {
    return [...new Set(this.#attacks.filter(({ pair }) => !this.#turns.get(pair)).map(({ name }) => name))];
  }

  get table(): FuzzSummary['dialogue'] {
    const rows = new Map<string, FuzzSummary['dialogue'][number]>();
    for (const { situation } of this.#approaches) {
      const [{ command, state }, place] = [situation, placeOf(situation)];
      const reached = rows.get(place)?.reached ?? {};
      for (const { row } of this.#asked(situation)) reached[row.name] = this.#reached.get(`${row.name} ${place}`) ?? 0;
      rows.set(place, { command, state, reached });
    }
    return [...rows.values()];
  }

  /** Swipes that cross the POS's polls and the commands that follow a plain swipe. Chance can bring those too. */
  get crossings(): Trait[] {
    return this.#approaches
      .filter((approach) => effortOf(approach) === 0 || this.#setup.habits.polls.has(approach.situation.command))
      .flatMap(({ situation, fromStart }) =>
        troublesAt(fromStart ? { ...situation, swipeable: ['before'] } : situation),
      )
      .filter((trait) => cueOf(trait)?.swipes)
      .slice(0, MOST_CROSSINGS);
  }

  learn(trial: Trial, { sightings, cues, finding, troubled }: Outcome): void {
    // After trouble that it failed at, or trouble on top of trouble, the POS may send anything.
    for (const { place, ...situation } of finding && troubled ? [] : sightings) {
      const lead = leadTo(trial, place);
      if (troublesIn(lead) <= 1) this.#note(situation, lead);
    }
    for (const [place, { traits }] of trial.entries())
      for (const trait of traits) {
        const cue = cueOf(trait);
        if (!cue) continue;
        const pair = `${trait.row.name} ${placeOf(cue)}`;
        const missed = !finding && !cue.swipes && this.#find(cue, leadTo(trial, place - 1));
        if (cues.includes(cue)) add(this.#reached, pair);
        else if (missed && missed.misses++ < MOST_MISSES) add(this.#turns, pair, -1);
      }
  }

  /** For the pair that has had the fewest turns. Among those, easy ones go first, and the kinds of trouble take turns. */
  next(below: (limit: number) => number): Lead | undefined {
    const turns = (key: string): number => this.#turns.get(key) ?? 0;
    const rankOf = (each: Attack): number => 1e6 * turns(each.pair) + 1e3 * troublesIn(each) + (turns(each.name) % 1e3);
    const attacks = this.#attacks;
    const best = Math.min(...attacks.map(rankOf));
    const tied = attacks.filter((attack) => rankOf(attack) === best);
    const chosen = tied[below(tied.length)];
    if (!chosen) return undefined;
    const ways = attacks.filter(({ pair }) => pair === chosen.pair);
    const way = ways[turns(chosen.pair) % ways.length];
    for (const key of [chosen.pair, chosen.name]) add(this.#turns, key);
    return way;
  }

  #asked(situation: Situation): Trait[] {
    const { troubles } = this.#scope;
    return troublesAt(situation).filter(({ row }) =>
      troubles.some((name) => name === row.name && !this.#setup.skip.has(name)),
    );
  }

  get #attacks(): Attack[] {
    const { skip, host, habits } = this.#setup;
    const withNoCommand = TROUBLE.flatMap((row) => valuesOf(row, this.#scope)).map((trait, index): Attack => {
      const { name } = trait.row;
      // For a POS that authenticates, the counter can move to the last key only after a swipe.
      const before = name === 'last-key' && habits.authenticates ? [[]] : [];
      return { items: [...before, [trait]], fromStart: false, name, pair: `${name} ${index}` };
    });
    const atCommands = this.#approaches
      .filter(({ misses, fromStart }) => misses < MOST_MISSES && !(fromStart && host.keepsRunning))
      .flatMap(({ situation, items, fromStart }) =>
        this.#asked(situation).map((trait): Attack => {
          const { name } = trait.row;
          return { items: [...items, [trait]], fromStart, name, pair: `${name} ${placeOf(situation)}` };
        }),
      );
    return [...withNoCommand, ...atCommands].filter(({ items }) => !items.flat().some(({ row }) => skip.has(row.name)));
  }

  #find(place: Parameters<typeof placeOf>[0], lead: Lead): Approach | undefined {
    return this.#approaches.find(
      (each) => placeOf(each.situation) === placeOf(place) && effortOf(each) === effortOf(lead),
    );
  }

  #note(seen: Situation, lead: Lead): void {
    // A POS that is getting over trouble may set the reader up anew, so nobody swipes meanwhile.
    const swipeable = troublesIn(lead) > 0 ? [] : seen.swipeable;
    const known = this.#find(seen, lead)?.situation;
    if (known) {
      known.expectedMs = Math.max(known.expectedMs, Math.min(seen.expectedMs, this.#setup.timeoutMs));
      known.swipeable = [...new Set([...known.swipeable, ...swipeable])];
      return;
    }
    this.#approaches.push({ ...lead, situation: { ...seen, swipeable }, misses: 0 });
    this.#approaches.sort((left, right) => effortOf(left) - effortOf(right));
  }
}
