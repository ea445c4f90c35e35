import type { Fault } from '../../faults/fault-schema.ts';
import type { Habits } from './habits.ts';
import type { Action, SwipeAction } from './trials.ts';
import type { Trouble } from './types.ts';

/** One way in which a kind of trouble can strike. */
interface Mishap {
  trouble: Trouble;
  actions: Action[];
}

/** Longer than most programs wait for a reply. The wait ends early when the program sends its next command. */
const LATE_REPLY_MS = 1200;
const HELD_SWIPE_MS = 300;
const INTO_THE_FRAME = 20;

/** The frame is held back until the program sends a command, and so comes before that command's reply. */
export function crossingSwipe(swipe: SwipeAction): SwipeAction {
  return { ...swipe, faults: [{ type: 'delay', ms: HELD_SWIPE_MS }], gap: 'recovery' };
}

export function isCrossing(action: Action): boolean {
  return action.type === 'swipe' && action.faults.some(({ type }) => type === 'delay');
}

function waysOf(trouble: Trouble, swipe: SwipeAction, habits: Habits, unplugs: boolean): Action[][] {
  const before: Action = { ...swipe, faults: [], gap: 'none' };
  switch (trouble) {
    case 'last-key':
      return [[{ ...before, gap: 'answer' }]];
    case 'timeout':
      return habits.authenticates ? [[{ type: trouble, gap: 'recovery' }]] : [];
    case 'swipe-before-reply':
      return habits.routine.size > 0 ? [[crossingSwipe(swipe)]] : [];
    case 'power-cut':
    case 'unplug': {
      const outage: Action = { type: trouble, gap: 'recovery' };
      const inFrame: Action = { ...swipe, faults: [{ type: 'power-loss', at: INTO_THE_FRAME }], gap: 'recovery' };
      return [[outage], [before, outage], ...(trouble === 'power-cut' ? [[inFrame]] : [])];
    }
    default: {
      const faults = (commands: Iterable<string>): Fault[] =>
        [...commands]
          .sort()
          .map((command) =>
            trouble === 'late-reply' ? { type: 'delay', command, ms: LATE_REPLY_MS } : { type: trouble, command },
          );
      // A program sends its opening commands again only when the reader has been away.
      return [
        ...faults(habits.routine).map((fault): Action[] => [before, { type: 'reply-fault', fault, gap: 'recovery' }]),
        ...faults(unplugs ? habits.opening : []).map((fault): Action[] => [
          { type: 'reply-fault', fault, gap: 'none' },
          { type: 'unplug', gap: 'recovery' },
        ]),
      ];
    }
  }
}

/**
 * Every way in which these kinds of trouble can strike this program, with the kinds taking turns. They are played in
 * this order, since chance would leave one untried for a long time. `shift` chooses the way that each kind starts with.
 */
export function mishapsOf(troubles: readonly Trouble[], swipe: SwipeAction, habits: Habits, shift: number): Mishap[] {
  const ranked = troubles.flatMap((trouble, place) => {
    const ways = waysOf(trouble, swipe, habits, troubles.includes('unplug'));
    return ways.map((actions, way) => ({ trouble, actions, round: (way + shift + place) % ways.length }));
  });
  // A late reply takes long to play, and what it shows often hangs on a race, so the plainer kinds go first.
  const isLate = ({ trouble }: Mishap): number => Number(trouble === 'late-reply');
  return ranked.sort((left, right) => isLate(left) - isLate(right) || left.round - right.round);
}
