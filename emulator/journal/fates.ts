export type Fate = 'delivered' | 'pending' | 'buffered' | 'not-sent' | 'no-host' | 'cut-short' | 'not-read';

/** What became of a swipe, in words that follow "Swipe 3", and what to do about it. */
export type Outcome = [what: string, fix: string];

const FINISH_FIRST = 'Wait for the result of the sale first.';
const STAY_OPEN = `${FINISH_FIRST} If the POS opens the port for each sale, wait for the state new-host.`;

/** Why a swipe has not reached a POS, though nothing was lost. */
export const HINDRANCES: Partial<Record<Fate, Outcome>> = {
  'no-host': [
    'reached nobody, since no POS was connected',
    "Wait for the POS first, with until('ready') or with when: 'ready' on the swipe.",
  ],
  pending: ['had not left yet', 'Wait until the output is written. On the manual clock, advance the clock first.'],
  buffered: [
    'stayed in the buffer, since the POS never sent the read command, 51',
    'Wait for the result of the sale, or set reading to auto for a POS that does not poll.',
  ],
};

export const TYPE_IT = 'To type it into a page, use the swipe fixture or typeSwipe.';

/** What kept a swipe from a host. `power` is the operator's unplug or power cycle, and `closed` the reader's end. */
export const LOSSES = {
  fault: ['did not arrive whole, because of a fault', ''],
  power: ['did not arrive whole, because the reader was unplugged or restarted', 'Wait until it is written first.'],
  closed: ['did not arrive whole, because the reader was closed', FINISH_FIRST],
  'host-left': ['did not arrive whole, because the POS disconnected', STAY_OPEN],
  overrun: ['did not arrive whole, because the POS had stopped reading', 'Have the POS read its port.'],
  purged: ['never arrived, because the POS emptied its port', 'Swipe once the POS has set its port up.'],
  'line-settings': ['arrived as garbage, because the line settings differ', 'Match them.'],
  'flushed-unread': [
    'went unread, because the POS flushed its port',
    "Swipe after the flush: wait for the POS's first command with expectSent, or for its own sign that it is ready.",
  ],
  'closed-unread': ['went unread, in whole or in part, because the POS closed its port', STAY_OPEN],
  'left-unread': ["was never read: it is still in the POS's port", 'Have the POS read its port.'],
  'reset-unread': [
    'may have gone unread: the POS reset its connection, as a close does when any input is left, be it one byte',
    `TCP does not show how much was read, so check that the POS reads each swipe to its end. ${STAY_OPEN}`,
  ],
} satisfies Record<string, Outcome>;
export type Loss = keyof typeof LOSSES;
