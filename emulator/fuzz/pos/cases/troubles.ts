// The rows of the table that --dialogue adds. A row's own values need no command. Those that strike at one of the POS's
// commands depend on what it sends, and come from `troublesAt`.
import type { Fault } from '../../../faults/fault-schema.ts';
import { MS } from '../timing.ts';
import type { Trouble } from '../types.ts';
import type { Cue, Draft, Mishap } from './draft.ts';
import { dimension, type HardCase, type Row, type Scope, type Trait, type Verdict } from './hard-case.ts';

/** One way to stage a kind of trouble. */
interface Way {
  edit: Partial<Draft>;
  words?: string | undefined;
  /** The simpler kind and way that this one includes. */
  includes?: [Trouble, Way][];
}

/** One of the POS's commands, in one state of the reader. */
export interface Situation extends Omit<Cue, 'moment'> {
  state: string;
  /** The moments at which a person could swipe. */
  swipeable: Cue['moment'][];
}

const INTO_THE_FRAME = 20;

const alone = (...mishaps: Mishap[]): Partial<Draft> => ({ unswiped: true, mishaps });
const UNPLUG: Mishap = { type: 'unplug', ms: MS.unplugged, next: 'recovery' };
const POWER_CUT: Mishap = { type: 'power-cut', next: 'recovery' };
const PLAIN_UNPLUG: [Trouble, Way] = ['unplug', { edit: alone(UNPLUG) }];
const PLAIN_POWER_CUT: [Trouble, Way] = ['power-cut', { edit: alone(POWER_CUT) }];
const CUTS = {
  unplug: { type: 'unplug', ms: MS.unplugged },
  'power-cut': { type: 'power-loss' },
} satisfies Record<string, Fault>;

/** The reader goes down while it is idle, in the middle of a swipe, and just after one. */
function outages(plain: [Trouble, Way], mishap: Mishap, cut: Fault, ...others: Way[]): Way[] {
  const rest: Way[] = [
    { edit: { faults: [{ ...cut, at: INTO_THE_FRAME }], next: 'recovery' }, words: 'in the middle of a swipe' },
    { edit: { next: 'go on', mishaps: [mishap] }, words: 'just after a swipe' },
    { edit: alone(mishap, mishap), words: 'twice' },
    ...others,
  ];
  return [plain[1], ...rest.map((way) => ({ ...way, includes: [plain] }))];
}

function trouble(
  name: Trouble,
  about: string,
  ways: (scope: Scope) => Way[] = () => [],
  verdict: Verdict = 'must take',
): Row<Way> {
  return [name, verdict, about, (scope) => (scope.troubles.includes(name) ? ways(scope) : [])];
}

function traitOf([name, way]: [Trouble, Way]): Trait {
  return { row: TROUBLE.find((row) => row.name === name) as HardCase, value: way };
}

export const TROUBLE: HardCase[] = dimension<Way>(
  'trouble',
  {
    edit: ({ edit }) => edit,
    detail: ({ words = '' }) => words,
    includes: ({ includes = [] }) => includes.map(traitOf),
    group: 'trouble',
  },
  [
    trouble('nak', 'the reader refuses a command with NAK'),
    trouble('silence', 'the reader does not answer a command'),
    trouble('late-reply', 'a reply comes late'),
    trouble('other-status', 'the reader answers a command with the status 16, 17 or 18'),
    trouble('swipe-before-reply', 'a swipe comes between a command and its reply'),
    trouble('swipe-after-reply', 'a swipe comes right behind a reply'),
    trouble('timeout', 'the authentication times out', ({ habits }) =>
      habits.authenticates ? [{ edit: alone({ type: 'timeout', next: 'recovery' }) }] : [],
    ),
    trouble('last-key', 'the reader uses its last key, and is injected again', ({ encrypts }) =>
      encrypts ? [{ edit: { lastKey: true } }] : [],
    ),
    trouble('power-cut', 'the power is cut', () => outages(PLAIN_POWER_CUT, POWER_CUT, CUTS['power-cut'])),
    trouble('unplug', 'the reader is unplugged and comes back', () =>
      outages(PLAIN_UNPLUG, UNPLUG, CUTS.unplug, {
        edit: alone({ ...UNPLUG, ms: MS.longUnplugged }),
        words: `after ${MS.longUnplugged} ms`,
      }),
    ),
    trouble(
      'swapped-reader',
      'the reader is unplugged, and another comes back with the settings that the first started with',
      () => [{ edit: alone({ ...UNPLUG, type: 'swap' }), includes: [PLAIN_UNPLUG] }],
    ),
    trouble(
      'foreign-session',
      "a frame has another session's ID",
      ({ habits }) => (habits.authenticates ? [{ edit: { foreignSession: true } }] : []),
      'must not take',
    ),
  ],
);

/** The status other than ACK and NAK that the manual allows for a command, by its code. 17 is staged apart. */
const REFUSALS: Record<string, string> = { 51: '18', 52: '16', 53: '16' };
/** The commands that may rightly throw away a swipe that was made as they arrived: reset and disarm. */
const CANCELS = ['49', '50 01 32'];

/** The ways to stage each kind of trouble at one command, the simplest first. */
export function troublesAt({ swipeable, ...situation }: Situation): Trait[] {
  const { command, state, expectedMs } = situation;
  const cue: Cue = { command, state, expectedMs, moment: 'before' };
  const where = `hex ${command}, while ${state}`;
  const faulted = (fault: Fault): Mishap => ({
    type: 'reply-fault',
    fault: { ...fault, command },
    cue,
    next: 'recovery',
  });
  const way = (fault: Fault, words = where, ...includes: [Trouble, Way][]): Way => ({
    edit: alone(faulted(fault)),
    words,
    includes,
  });
  const crossing = (moment: Cue['moment']): Way[] =>
    swipeable.includes(moment) && !CANCELS.includes(command)
      ? [{ edit: { cue: { ...cue, moment, swipes: true } }, words: where }]
      : [];
  const [nak, silence] = [way({ type: 'nak' }), way({ type: 'silence' })];
  const retry = { ...faulted({ type: 'nak' }), cue: { ...cue, expectedMs: MS.lateReply / 2 } };
  const twoNaks = alone(faulted({ type: 'nak' }), retry);
  const status = REFUSALS[command.slice(0, 2)];
  const entersPosMode = /^4D 01 3[12]/.test(command);
  const ways: Partial<Record<Trouble, Way[]>> = {
    nak: [nak, { edit: twoNaks, words: `${where}, twice in a row`, includes: [['nak', nak]] }],
    silence: [silence, way({ type: 'drop', whole: true }, `${where}, though it is carried out`, ['silence', silence])],
    'late-reply': [way({ type: 'delay', ms: MS.lateReply })],
    'other-status': [
      ...(status ? [way({ type: 'reply', bytes: status }, `${status} to ${where}`, ['nak', nak])] : []),
      ...(entersPosMode
        ? [{ edit: alone({ type: 'done-already', cue, next: 'recovery' }), words: `17 to ${where}` }]
        : []),
    ],
    'swipe-before-reply': crossing('before'),
    'swipe-after-reply': crossing('after'),
    'power-cut': [
      way({ ...CUTS['power-cut'], at: -1 }, `during the reply to ${where}`, PLAIN_POWER_CUT, ['silence', silence]),
    ],
    unplug: [way({ ...CUTS.unplug, at: -1 }, `during the reply to ${where}`, PLAIN_UNPLUG)],
  };
  return Object.entries(ways).flatMap(([name, all]) => all.map((each) => traitOf([name as Trouble, each])));
}
