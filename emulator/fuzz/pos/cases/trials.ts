// A trial is what is played to the POS in one run or one experiment. It is a list of items, which become actions.
import { type Cue, type Draft, type Mishap, PLAIN, type ReplyStyle } from './draft.ts';
import { type Trait, type Verdict, verdictOf } from './hard-case.ts';

/** A plain swipe with some hard cases. Some kinds of trouble take the place of the swipe. */
export interface Item {
  traits: Trait[];
  /** Settles the digits and letters of its card. */
  seed: number;
  /** The key counter to move the reader to. */
  counter?: number | undefined;
  /** How long nobody swipes after it. */
  pauseMs?: number | undefined;
}

export type Trial = Item[];

interface Placed {
  /** The index in its trial of the item that it comes from. */
  place: number;
  counter?: number | undefined;
  /** What is done to replies from this action on. */
  replies: ReplyStyle;
}

export interface SwipeAction extends Item, Placed, Pick<Mishap, 'next' | 'cue'> {
  type: 'swipe';
  draft: Draft;
  verdict: Verdict;
}

export type Action = SwipeAction | (Mishap & Placed);

/** A trial of more items than this counts as the hard case `long-shift`, and is too long to search for a cause. */
export const SHORT_TRIAL = 8;
/** Offsets from an item's seed: 1 step for its twin, 2 for an added last swipe, and 3 for each variant. */
const SEED_STEP = 104_729;

export function plainTrial(length: number): Trial {
  return Array.from({ length }, (_, place) => ({ traits: [], seed: place }));
}

/** The same hard cases on other cards. Each `variant` gives other ones, and 0 the same. */
export function withOtherCards(trial: Trial, variant: number): Trial {
  return trial.map((item) => ({ ...item, seed: item.seed + 3 * variant * SEED_STEP }));
}

export function withoutCases(trial: Trial, names: ReadonlySet<string>): Trial {
  return trial.map((item) => ({ ...item, traits: item.traits.filter(({ row }) => !names.has(row.name)) }));
}

export function traitsOf(trial: Trial): Trait[] {
  return trial.flatMap(({ traits }) => traits);
}

export function draftOf(traits: readonly Trait[]): Draft {
  return Object.assign({}, PLAIN, ...traits.map(({ row, value }) => row.edit(value)));
}

/** The cue that a trait waits for first, if it has one. */
export function cueOf({ row, value }: Trait): Cue | undefined {
  const { cue, mishaps } = row.edit(value);
  return cue ?? mishaps?.[0]?.cue;
}

export function swipeOf(item: Item, place: number, draft = draftOf(item.traits)): SwipeAction {
  const { next, cue } = draft;
  return { type: 'swipe', ...item, draft, verdict: verdictOf(item.traits), next, cue, place, replies: {} };
}

/** Only a good card shows that the POS has got over whatever came before, so one is added unless it ends in one. */
export function endingInGoodSwipe(actions: Action[], seed: number, place: number): Action[] {
  const last = actions.at(-1);
  const good = last?.type === 'swipe' && last.verdict === 'must take' && last.next === 'answer';
  if (good && !last.draft.lastKey && !last.cue) return actions;
  return [...actions, { ...swipeOf({ traits: [], seed: seed + 2 * SEED_STEP }, place), replies: last?.replies ?? {} }];
}

function actionsOfItem(item: Item, place: number): Action[] {
  const swipe = swipeOf(item, place);
  const { twin, unswiped, mishaps } = swipe.draft;
  const lull: Mishap[] = item.pauseMs ? [{ type: 'lull', ms: item.pauseMs, next: 'answer' }] : [];
  const after = [...mishaps, ...lull].map((mishap) => ({ ...mishap, place, counter: item.counter, replies: {} }));
  if (!twin) return unswiped ? after : [swipe, ...after];
  const first = swipeOf({ ...item, traits: [], seed: item.seed + SEED_STEP }, place);
  return [first, { ...swipe, counter: undefined }, ...after];
}

export function actionsOf(trial: Trial): Action[] {
  const styles = trial.map(({ traits }) => draftOf(traits).replies);
  const actions = trial.flatMap((item, place) => {
    // The commands that a swipe brings on run into the next item, so its style of replies lasts through that one too.
    const replies: ReplyStyle = { challenge: 'plain', ...styles[place - 1], ...styles[place] };
    return actionsOfItem(item, place).map((action) => ({ ...action, replies }));
  });
  // An action with a cue waits for a command that the action before it brings on, so nothing may be waited for between.
  const joined = actions.map(
    (action, index): Action => (actions[index + 1]?.cue ? { ...action, next: 'go on' } : action),
  );
  return endingInGoodSwipe(joined, trial.at(-1)?.seed ?? 0, trial.length);
}
