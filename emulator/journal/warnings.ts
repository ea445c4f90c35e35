import { plural } from '../../protocol/text.ts';
import { HINDRANCES, LOSSES, type Loss, type Outcome, TYPE_IT } from './fates.ts';
import { type Journal, MISTAKE_CODES } from './journal.ts';
import type { SwipeEntry } from './swipe-entry.ts';

const SWIPE_CODES = ['swipe-not-delivered', 'swipe-not-read'] as const;
export const WARNING_CODES = ['fault-not-fired', ...SWIPE_CODES, ...MISTAKE_CODES] as const;

/** Something that makes a test doubtful, though it may have passed. */
export interface ReaderWarning {
  code: (typeof WARNING_CODES)[number];
  /** The cause and the fix. */
  message: string;
}

const MOST_NUMBERS = 5;

function outcomeOf({ fate, loss }: SwipeEntry): Outcome {
  return HINDRANCES[fate] ?? LOSSES[loss as Loss];
}

/** What became of a swipe, in words that follow "Swipe 3". */
export function describeFate(swipe: SwipeEntry): string {
  if (swipe.fate === 'delivered') return 'was delivered';
  return swipe.fate === 'not-sent' ? `was not sent (${swipe.reason})` : outcomeOf(swipe)[0];
}

function swipeWarning(swipes: SwipeEntry[]): ReaderWarning {
  const [first] = swipes as [SwipeEntry];
  const numbers = swipes.map(({ number }) => number).sort((left, right) => left - right);
  const more = numbers.length > MOST_NUMBERS ? ` and ${numbers.length - MOST_NUMBERS} more` : '';
  const subject = `Swipe${numbers.length > 1 ? 's' : ''} ${numbers.slice(0, MOST_NUMBERS).join(', ')}${more}`;
  const [what, fix] = outcomeOf(first);
  const code = first.fate === 'not-read' || first.loss === 'purged' ? 'swipe-not-read' : 'swipe-not-delivered';
  const forPages = first.fate === 'no-host' && first.text ? `${TYPE_IT} For any other POS: ` : '';
  return { code, message: `${subject} ${what}. ${forPages}${fix}` };
}

function swipeWarnings({ missing: { named, count } }: Journal): ReaderWarning[] {
  const swipes = [...named];
  const outcomes = [...new Set(swipes.map(outcomeOf))];
  const warnings = outcomes.map((outcome) => swipeWarning(swipes.filter((swipe) => outcomeOf(swipe) === outcome)));
  const message = `The POS missed ${plural(count - named.size, 'more swipe')}, which the journal had no room to name.`;
  return count > named.size ? [...warnings, { code: 'swipe-not-delivered', message }] : warnings;
}

/** `unfired` has a message for each fault that never fired. */
export function warningsOf(journal: Journal, unfired: string[]): ReaderWarning[] {
  const mistakes = MISTAKE_CODES.toReversed().flatMap((code) =>
    [...journal.mistakes[code]].map(([message, times]) => ({
      code,
      message: times > 1 && code === 'bad-command' ? `${message} That happened ${times} times.` : message,
    })),
  );
  return [
    ...mistakes,
    ...(journal.expectsHost ? swipeWarnings(journal) : []),
    ...unfired.map((message) => ({ code: 'fault-not-fired' as const, message })),
  ];
}
