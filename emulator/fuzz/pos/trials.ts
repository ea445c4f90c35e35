import { type Trait, type Verdict, verdictOf } from './dimension.ts';
import { type Draft, type Gap, type Mishap, PLAIN } from './draft.ts';

/** A plain swipe with some hard cases. */
export interface Item {
  traits: Trait[];
  salt: number;
  /** Where the search had moved the key counter to. */
  counter?: number | undefined;
}

/** What is played to the POS in one run or one experiment. */
export type Trial = Item[];

export interface SwipeAction extends Item {
  type: 'swipe';
  draft: Draft;
  verdict: Verdict;
  gap: Gap;
  /** The item of the trial that it comes from. */
  place: number;
}

export type Action = SwipeAction | Mishap;

/** Far apart, so that the cards of one trial never meet. */
const SALT_STEP = 104_729;

export function plainTrial(length: number): Trial {
  return Array.from({ length }, (_, place) => ({ traits: [], salt: place }));
}

/** The same hard cases on other cards. */
export function resalted(trial: Trial, turn: number): Trial {
  return trial.map((item) => ({ ...item, salt: item.salt + 3 * turn * SALT_STEP }));
}

export function draftOf(traits: readonly Trait[]): Draft {
  return Object.assign({}, PLAIN, ...traits.map(({ row, value }) => row.edit(value)));
}

export function swipeOf(item: Item, place: number, draft = draftOf(item.traits)): SwipeAction {
  return { type: 'swipe', ...item, draft, verdict: verdictOf(item.traits), gap: draft.gap, place };
}

/** Only a good card shows that the POS has got over whatever came before, so one is added unless it ends in one. */
export function closed(actions: Action[], salt: number, place: number): Action[] {
  const last = actions.at(-1);
  const good = last?.type === 'swipe' && last.verdict === 'must take' && last.gap === 'answer' && !last.draft.lastKey;
  return good ? actions : [...actions, swipeOf({ traits: [], salt: salt + 2 * SALT_STEP }, place)];
}

export function actionsOf(trial: Trial): Action[] {
  const actions = trial.flatMap((item, place): Action[] => {
    const swipe = swipeOf(item, place);
    const { twin, unswiped, mishaps } = swipe.draft;
    if (!twin) return unswiped ? mishaps : [swipe, ...mishaps];
    const first = swipeOf({ ...item, traits: [], salt: item.salt + SALT_STEP }, place);
    return [first, { ...swipe, counter: undefined }];
  });
  return closed(actions, trial.at(-1)?.salt ?? 0, trial.length);
}
