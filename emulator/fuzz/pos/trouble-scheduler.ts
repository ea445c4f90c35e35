// Decides which trouble a run has. Trouble can strike a command only when the POS sends it, so this learns a route to each
// situation: a swipe, for example, leads to command 51 while the reader holds it. A target is one kind of trouble in one
// situation, and every target gets a run before any gets a second.
import { describe, isTrouble, type Trait } from './cases/hard-case.ts';
import { cueOf, type Trial } from './cases/trials.ts';
import { type Situation, situationName, troublesAt, troublesWithNoCommand } from './cases/troubles.ts';
import { START } from './play/dialogue.ts';
import type { Outcome } from './play/play.ts';
import type { Setup } from './setup.ts';
import type { FuzzSummary } from './types.ts';

/** How a run begins: the traits of its first items, and whether the POS is started just before them. */
export interface Lead {
  items: Trait[][];
  fromStart: boolean;
}

/** A lead after which the POS has been seen in a situation, and how often it has since failed to get there. */
interface Route extends Lead {
  situation: Situation;
  misses: number;
}

/** A lead whose last item is the trouble for a target. */
interface Plan extends Lead {
  kind: string;
  target: string;
}

/** A situation may have come by chance, so a route is given up after this many misses. */
const MOST_MISSES = 2;
const MOST_CROSSINGS = 4;

const troublesIn = ({ items }: Lead): number => items.flat().filter(isTrouble).length;
/** A plain swipe is the quickest route, then a start of the POS, then an odd card, and last some other trouble. */
const effortOf = (lead: Lead): number => 3 * troublesIn(lead) + (lead.fromStart ? 1 : 2 * lead.items.flat().length);

/** Trouble that needs no command has no situation, and each way to stage it is a target of its own. */
function targetOf(trait: Trait): string {
  const cue = cueOf(trait);
  return cue ? `${trait.row.name} ${situationName(cue)}` : describe(trait);
}

function planOf({ items, fromStart }: Lead, trait: Trait): Plan {
  return { items: [...items, [trait]], fromStart, kind: trait.row.name, target: targetOf(trait) };
}

/** The items to play again to bring on the commands seen after item `place`. Traits of a good card are dropped as irrelevant. */
function leadTo(trial: Trial, place: number): Lead {
  if (place === START) return { items: [], fromStart: true };
  const traits = trial[place]?.traits.filter((trait) => isTrouble(trait) || trait.row.verdict !== 'must take') ?? [];
  const before = traits.some(cueOf) ? leadTo(trial, place - 1) : { items: [], fromStart: false };
  return { ...before, items: [...before.items, traits] };
}

export class TroubleScheduler {
  readonly #setup: Setup;
  /** The quickest first. */
  readonly #routes: Route[] = [];
  /** How many runs each target and each kind of trouble has been given, and in how many a target's command really came. */
  readonly #targetRuns: Record<string, number> = {};
  readonly #kindRuns: Record<string, number> = {};
  readonly #reached: Record<string, number> = {};

  constructor(setup: Setup) {
    this.#setup = setup;
  }

  /** The kinds of trouble that have a target which has had no run. */
  get unsent(): string[] {
    return [...new Set(this.#plans.filter(({ target }) => !this.#targetRuns[target]).map(({ kind }) => kind))];
  }

  get table(): FuzzSummary['dialogue'] {
    const rows = new Map<string, FuzzSummary['dialogue'][number]>();
    for (const { situation } of this.#routes) {
      const reached = rows.get(situationName(situation))?.reached ?? {};
      for (const trait of this.#wanted(troublesAt(situation)))
        reached[trait.row.name] = this.#reached[targetOf(trait)] ?? 0;
      rows.set(situationName(situation), { command: situation.command, state: situation.state, reached });
    }
    return [...rows.values()];
  }

  /**
   * Traits that swipe just before or after the reply to a poll, or to a command that follows a plain swipe. Diagnosis
   * tries them, since chance can do the same.
   */
  get crossings(): Trait[] {
    return this.#routes
      .filter((route) => effortOf(route) === 0 || this.#setup.habits.polls.has(route.situation.command))
      .flatMap(({ situation, fromStart }) =>
        troublesAt(fromStart ? { ...situation, swipeable: ['before'] } : situation),
      )
      .filter((trait) => cueOf(trait)?.forSwipe)
      .slice(0, MOST_CROSSINGS);
  }

  /** Takes the routes from a run that has been played, and counts the targets that it reached. */
  learn(trial: Trial, { sightings, cues, finding, troubled }: Outcome): void {
    // After trouble that it failed at, or trouble on top of trouble, the POS may send anything.
    for (const { place, ...situation } of finding && troubled ? [] : sightings) {
      const lead = leadTo(trial, place);
      if (troublesIn(lead) <= 1) this.#addRoute(situation, lead);
    }
    for (const [place, { traits }] of trial.entries())
      for (const trait of traits) {
        const [cue, target] = [cueOf(trait), targetOf(trait)];
        if (!cue) continue;
        const route = this.#routeLike(cue, leadTo(trial, place - 1));
        if (cues.includes(cue)) this.#reached[target] = (this.#reached[target] ?? 0) + 1;
        // The command never came, so this run does not count for the target, and it is scheduled again.
        else if (route && !finding && !cue.forSwipe && route.misses++ < MOST_MISSES)
          this.#targetRuns[target] = (this.#targetRuns[target] ?? 1) - 1;
      }
  }

  /** For the target with the fewest runs. Among those, one that needs no other trouble goes first, and then the rarest kind. */
  next(random: (limit: number) => number): Lead | undefined {
    const plans = this.#plans;
    const targetRuns = ({ target }: Plan): number => this.#targetRuns[target] ?? 0;
    const kindRuns = ({ kind }: Plan): number => this.#kindRuns[kind] ?? 0;
    let tied = plans;
    for (const measure of [targetRuns, troublesIn, kindRuns]) {
      const least = Math.min(...tied.map(measure));
      tied = tied.filter((plan) => measure(plan) === least);
    }
    const chosen = tied[random(tied.length)];
    if (!chosen) return undefined;
    // Each time that a target comes up, it gets its next route or way.
    const [ways, runs] = [plans.filter(({ target }) => target === chosen.target), targetRuns(chosen)];
    [this.#targetRuns[chosen.target], this.#kindRuns[chosen.kind]] = [runs + 1, kindRuns(chosen) + 1];
    return ways[runs % ways.length];
  }

  #wanted(traits: Trait[]): Trait[] {
    const { troubles, skip } = this.#setup;
    return traits.filter(({ row }) => troubles.some((name) => name === row.name) && !skip.has(row.name));
  }

  get #plans(): Plan[] {
    const { skip, host, habits } = this.#setup;
    // For a POS that authenticates, the counter can move to the last key only after a swipe.
    const itemsBefore = ({ row }: Trait): Trait[][] => (row.name === 'last-key' && habits.authenticates ? [[]] : []);
    const withNoCommand = this.#wanted(troublesWithNoCommand(this.#setup));
    const routes = this.#routes.filter(
      (route) => route.misses < MOST_MISSES && !(route.fromStart && host.keepsRunning),
    );
    return [
      ...withNoCommand.map((trait) => planOf({ items: itemsBefore(trait), fromStart: false }, trait)),
      ...routes.flatMap((route) => this.#wanted(troublesAt(route.situation)).map((trait) => planOf(route, trait))),
    ].filter(({ items }) => !items.flat().some(({ row }) => skip.has(row.name)));
  }

  /** Routes of equal effort to a situation count as one, or every odd card would make a route of its own. */
  #routeLike(to: Parameters<typeof situationName>[0], lead: Lead): Route | undefined {
    const name = situationName(to);
    return this.#routes.find((route) => situationName(route.situation) === name && effortOf(route) === effortOf(lead));
  }

  #addRoute(seen: Situation, lead: Lead): void {
    // A POS that is getting over trouble may set the reader up anew, so nobody swipes meanwhile.
    const swipeable = troublesIn(lead) > 0 ? [] : seen.swipeable;
    const known = this.#routeLike(seen, lead)?.situation;
    if (known) {
      known.expectedMs = Math.max(known.expectedMs, Math.min(seen.expectedMs, this.#setup.timeoutMs));
      known.swipeable = [...new Set([...known.swipeable, ...swipeable])];
    } else this.#routes.push({ ...lead, situation: { ...seen, swipeable }, misses: 0 });
    this.#routes.sort((left, right) => effortOf(left) - effortOf(right));
  }
}
