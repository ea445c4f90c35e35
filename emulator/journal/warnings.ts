import { plural } from '../../protocol/text.ts';
import type { Journal } from './journal.ts';
import type { Loss, SwipeEntry } from './swipe-entry.ts';

export const WARNING_CODES = [
  'fault-not-fired',
  'swipe-not-delivered',
  'swipe-not-read',
  'bad-command',
  'wrong-line-settings',
] as const;
export type WarningCode = (typeof WARNING_CODES)[number];

/** Something that makes a test doubtful, though it may have passed. */
export interface ReaderWarning {
  code: WarningCode;
  /** The cause and the fix. */
  message: string;
}

const FINISH_FIRST = 'Wait for the result of the sale first.';
const MOST_NUMBERS = 5;

const OUTCOMES: Record<Loss | 'no-host' | 'pending' | 'buffered', [what: string, fix: string]> = {
  'no-host': [
    'reached nobody, since no POS was connected',
    "Wait for the POS first, with until('ready') or with when: 'ready' on the swipe.",
  ],
  pending: ['had not left yet', 'Wait until the output is written. On the manual clock, advance the clock first.'],
  buffered: [
    'stayed in the buffer, since the POS never sent the read command, 51',
    'Wait for the result of the sale, or set reading to auto for a POS that does not poll.',
  ],
  fault: ['did not arrive whole, because of a fault', ''],
  power: ['did not arrive whole, because the reader was unplugged or restarted', 'Wait until it is written first.'],
  closed: ['did not arrive whole, because the reader was closed', FINISH_FIRST],
  'host-left': [
    'did not arrive whole, because the POS disconnected',
    `${FINISH_FIRST} If the POS opens the port for each sale, wait for the state new-host.`,
  ],
  overrun: ['did not arrive whole, because the POS had stopped reading', 'Have the POS read its port.'],
  purged: ['never arrived, because the POS emptied its port', 'Swipe once the POS has set its port up.'],
  'line-settings': ['arrived as garbage, because the line settings differ', 'Match them.'],
  'flushed-unread': [
    'went unread, because the POS flushed its port',
    "Swipe after the flush: wait for the POS's first command with expectSent, or for its own sign that it is ready.",
  ],
  'closed-unread': [
    'went unread, in whole or in part, because the POS closed its port',
    `${FINISH_FIRST} If the POS opens the port for each sale, wait for the state new-host.`,
  ],
};

function outcomeOf({ fate, loss }: SwipeEntry): (typeof OUTCOMES)[Loss] {
  return OUTCOMES[fate === 'no-host' || fate === 'pending' || fate === 'buffered' ? fate : (loss as Loss)];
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
  return { code, message: `${subject} ${what}. ${fix}` };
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
  const mistakes = (['wrong-line-settings', 'bad-command'] as const).flatMap((code) =>
    [...journal.mistakes(code)].map(([message, times]) => ({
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
