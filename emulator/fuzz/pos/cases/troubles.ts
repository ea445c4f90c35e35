// The rows of the table that --dialogue adds. Their `values` list trouble that can come at any time. Those that strike at one of the POS's
// commands depend on what it sends, and come from `troublesAt`.

import type { Fault } from '../../../faults/fault-options.ts';
import type { Setup } from '../setup.ts';
import { MS } from '../timing.ts';
import { TROUBLE_WORDS, TROUBLES, type Trouble } from '../types.ts';
import type { Cue, Draft, Mishap } from './draft.ts';
import { dimension, type HardCase, type Row, type Trait } from './hard-case.ts';

/** One way to stage a kind of trouble. */
interface Way {
  kind: Trouble;
  edit: Partial<Draft>;
  words?: string;
  /** Simpler trouble that is part of this, and may be all that a POS fails at. */
  includes?: Way[];
}

/** One of the POS's commands, in one state of the reader. */
export interface Situation extends Omit<Cue, 'moment'> {
  state: string;
  /** The moments at which a person could swipe. */
  swipeable: Cue['moment'][];
}

export const situationName = ({ command, state }: Pick<Cue, 'command' | 'state'>): string => `${command} ${state}`;

const INTO_THE_FRAME = 20;

const noSwipe = (...mishaps: Mishap[]): Partial<Draft> => ({ unswiped: true, mishaps });
const UNPLUG = { type: 'unplug', ms: MS.unplugged, next: 'recovery' } satisfies Mishap;
/** Each kind of outage as a mishap, and as the fault that brings it on in the middle of a message. */
const OUTAGES = {
  'power-cut': { mishap: { type: 'power-cut', next: 'recovery' }, cut: { type: 'power-loss' } },
  unplug: { mishap: UNPLUG, cut: { type: 'unplug', ms: MS.unplugged } },
} satisfies Record<string, { mishap: Mishap; cut: Fault }>;
const whileIdle = (kind: keyof typeof OUTAGES): Way => ({ kind, edit: noSwipe(OUTAGES[kind].mishap) });

function outages(kind: keyof typeof OUTAGES): Way[] {
  const { mishap, cut } = OUTAGES[kind];
  const way = (words: string, edit: Partial<Draft>): Way => ({ kind, edit, words, includes: [whileIdle(kind)] });
  return [
    whileIdle(kind),
    way('in the middle of a swipe', { faults: [{ ...cut, at: INTO_THE_FRAME }], next: 'recovery' }),
    way('just after a swipe', { next: 'go on', mishaps: [mishap] }),
    way('twice', noSwipe(mishap, mishap)),
    ...(kind === 'unplug' ? [way(`after ${MS.longUnplugged} ms`, noSwipe({ ...UNPLUG, ms: MS.longUnplugged }))] : []),
  ];
}

function waysWithNoCommand({ habits, encrypts }: Setup): Way[] {
  const ways: (Way | false)[] = [
    habits.authenticates && { kind: 'timeout', edit: noSwipe({ type: 'timeout', next: 'recovery' }) },
    habits.authenticates && { kind: 'foreign-session', edit: { foreignSession: true } },
    encrypts && { kind: 'last-key', edit: { lastKey: true } },
    { kind: 'swapped-reader', edit: noSwipe({ ...UNPLUG, type: 'swap' }), includes: [whileIdle('unplug')] },
  ];
  return [...ways.filter((way) => way !== false), ...outages('power-cut'), ...outages('unplug')];
}

function rowOf(name: Trouble): Row<Way> {
  const ways = (setup: Setup): Way[] =>
    setup.troubles.includes(name) ? waysWithNoCommand(setup).filter(({ kind }) => kind === name) : [];
  return [name, name === 'foreign-session' ? 'must not take' : 'must take', TROUBLE_WORDS[name], ways];
}

function traitOf(way: Way): Trait {
  return { row: TROUBLE.find(({ name }) => name === way.kind) as HardCase, value: way };
}

const includes = ({ includes = [] }: Way): Trait[] => includes.map(traitOf);

export const TROUBLE: HardCase[] = dimension<Way>(
  'trouble',
  { edit: ({ edit }) => edit, detail: ({ words = '' }) => words, includes, group: 'trouble' },
  TROUBLES.map(rowOf),
);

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
  const way = (kind: Trouble, fault: Fault, words = where, ...includes: Way[]): Way => {
    return { kind, edit: noSwipe(strike(fault)), words, includes };
  };
  const [nak, silence] = [way('nak', { type: 'nak' }), way('silence', { type: 'silence' })];
  // A POS may pause before it tries again.
  const secondNak = { ...strike({ type: 'nak' }), cue: { ...cue, expectedMs: MS.lateReply / 2 } };
  const duringReply = `during the reply to ${where}`;
  const ways: Way[] = [
    nak,
    { ...nak, edit: noSwipe(strike({ type: 'nak' }), secondNak), words: `${where}, twice in a row`, includes: [nak] },
    silence,
    way('silence', { type: 'drop', whole: true }, `${where}, though it is carried out`, silence),
    way('late-reply', { type: 'delay', ms: MS.lateReply }),
    way('power-cut', { ...OUTAGES['power-cut'].cut, at: -1 }, duringReply, whileIdle('power-cut'), silence),
    way('unplug', { ...OUTAGES.unplug.cut, at: -1 }, duringReply, whileIdle('unplug')),
  ];
  const status = REFUSALS[command.slice(0, 2)];
  if (status) ways.push(way('other-status', { type: 'reply', bytes: status }, `${status} to ${where}`, nak));
  const inModeAlready = noSwipe({ type: 'already-in-mode', cue, next: 'recovery' });
  if (POS_MODES.includes(command)) ways.push({ kind: 'other-status', edit: inModeAlready, words: `17 to ${where}` });
  for (const moment of CANCELS.includes(command) ? [] : swipeable)
    ways.push({ kind: `swipe-${moment}-reply`, edit: { cue: { ...cue, moment, forSwipe: true } }, words: where });
  return ways.map(traitOf);
}
