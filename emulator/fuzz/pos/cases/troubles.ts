// The rows of the table that --dialogue adds. They list no values, since the ways to stage trouble depend on the POS.
// Trouble that can come at any time comes from `troublesWithNoCommand`, and that which strikes a command from `troublesAt`.

import type { Fault } from '../../../faults/fault-options.ts';
import type { Setup } from '../setup.ts';
import { MS } from '../timing.ts';
import { TROUBLE_WORDS, TROUBLES, type Trouble } from '../types.ts';
import type { Cue, Draft, Mishap } from './draft.ts';
import { dimension, type HardCase, type Trait } from './hard-case.ts';

/** One of the POS's commands, in one state of the reader. */
export interface Situation extends Omit<Cue, 'moment'> {
  state: string;
  /** The moments at which a person could swipe. */
  swipeable: Cue['moment'][];
}

export const situationName = ({ command, state }: Pick<Cue, 'command' | 'state'>): string => `${command} ${state}`;

const INTO_THE_FRAME = 20;

export const TROUBLE = dimension<{ edit: Partial<Draft>; words: string; includes: Trait[] }>(
  'trouble',
  { edit: ({ edit }) => edit, detail: ({ words }) => words, includes: ({ includes }) => includes, group: 'trouble' },
  TROUBLES.map((name) => [name, name === 'foreign-session' ? 'must not take' : 'must take', TROUBLE_WORDS[name], []]),
);

/** One way to stage a kind of trouble. It `includes` simpler trouble, which may be all that a POS fails at. */
function way(kind: Trouble, edit: Partial<Draft>, words = '', ...includes: Trait[]): Trait {
  return { row: TROUBLE.find(({ name }) => name === kind) as HardCase, value: { edit, words, includes } };
}

const noSwipe = (...mishaps: Mishap[]): Partial<Draft> => ({ unswiped: true, mishaps });
const UNPLUG = { type: 'unplug', ms: MS.unplugged, next: 'recovery' } satisfies Mishap;
/** Each kind of outage as a mishap, and as the fault that brings it on in the middle of a message. */
const OUTAGES = {
  'power-cut': { mishap: { type: 'power-cut', next: 'recovery' }, cut: { type: 'power-loss' } },
  unplug: { mishap: UNPLUG, cut: { type: 'unplug', ms: MS.unplugged } },
} satisfies Record<string, { mishap: Mishap; cut: Fault }>;
const whileIdle = (kind: keyof typeof OUTAGES): Trait => way(kind, noSwipe(OUTAGES[kind].mishap));

function outages(kind: keyof typeof OUTAGES): Trait[] {
  const [{ mishap, cut }, idle] = [OUTAGES[kind], whileIdle(kind)];
  return [
    idle,
    way(kind, { faults: [{ ...cut, at: INTO_THE_FRAME }], next: 'recovery' }, 'in the middle of a swipe', idle),
    way(kind, { next: 'go on', mishaps: [mishap] }, 'just after a swipe', idle),
    way(kind, noSwipe(mishap, mishap), 'twice', idle),
  ];
}

export function troublesWithNoCommand({ habits, encrypts }: Setup): Trait[] {
  return [
    ...(habits.authenticates ? [way('timeout', noSwipe({ type: 'timeout', next: 'recovery' }))] : []),
    ...(encrypts ? [way('last-key', { lastKey: true })] : []),
    ...outages('power-cut'),
    ...outages('unplug'),
    way('unplug', noSwipe({ ...UNPLUG, ms: MS.longUnplugged }), `after ${MS.longUnplugged} ms`, whileIdle('unplug')),
    way('swapped-reader', noSwipe({ ...UNPLUG, type: 'swap' }), '', whileIdle('unplug')),
    ...(habits.authenticates ? [way('foreign-session', { foreignSession: true })] : []),
  ];
}

/** By a command's code, the status other than NAK with which the manual lets it be refused. All are in hex. */
const REFUSALS: Record<string, string> = { 51: '18', 52: '16', 53: '16' };
/** The commands that may rightly throw away a swipe that was made as they arrived: reset and disarm. */
const CANCELS = ['49', '50 01 32'];
/** The commands for OPOS and JPOS mode, which get 17 from a reader that is in that mode already. */
const POS_MODES = ['4D 01 31', '4D 01 32'];

/** The ways to stage each kind of trouble at one command, the simplest first. */
export function troublesAt({ command, state, expectedMs, swipeable }: Situation): Trait[] {
  const cue: Cue = { command, state, expectedMs, moment: 'before' };
  const where = `hex ${command}, while ${state}`;
  const strike = (fault: Fault): Mishap => ({
    type: 'reply-fault',
    fault: { ...fault, command },
    cue,
    next: 'recovery',
  });
  const struck = (kind: Trouble, fault: Fault, words = where, ...includes: Trait[]): Trait =>
    way(kind, noSwipe(strike(fault)), words, ...includes);
  const [nak, silence] = [struck('nak', { type: 'nak' }), struck('silence', { type: 'silence' })];
  // A POS may pause before it tries again.
  const secondNak = { ...strike({ type: 'nak' }), cue: { ...cue, expectedMs: MS.lateReply / 2 } };
  const duringReply = `during the reply to ${where}`;
  const ways = [
    nak,
    way('nak', noSwipe(strike({ type: 'nak' }), secondNak), `${where}, twice in a row`, nak),
    silence,
    struck('silence', { type: 'drop', whole: true }, `${where}, though it is carried out`, silence),
    struck('late-reply', { type: 'delay', ms: MS.lateReply }),
    struck('power-cut', { ...OUTAGES['power-cut'].cut, at: -1 }, duringReply, whileIdle('power-cut'), silence),
    struck('unplug', { ...OUTAGES.unplug.cut, at: -1 }, duringReply, whileIdle('unplug')),
  ];
  const status = REFUSALS[command.slice(0, 2)];
  if (status) ways.push(struck('other-status', { type: 'reply', bytes: status }, `${status} to ${where}`, nak));
  const inModeAlready = noSwipe({ type: 'already-in-mode', cue, next: 'recovery' });
  if (POS_MODES.includes(command)) ways.push(way('other-status', inModeAlready, `17 to ${where}`));
  for (const moment of CANCELS.includes(command) ? [] : swipeable)
    ways.push(way(`swipe-${moment}-reply`, { cue: { ...cue, moment, forSwipe: true } }, where));
  return ways;
}
