// The rows of the table that --faults and --dialogue add.
import type { Fault } from '../../faults/fault-schema.ts';
import { dimension, type Row, type Variety, type Verdict } from './dimension.ts';
import type { Draft, Mishap } from './draft.ts';
import { MS } from './timing.ts';
import type { Trouble } from './types.ts';

type Way = Partial<Draft>;

const NOISES = { line: ['02FF01', '00', 'FF', '02', '03', '0D0A', '020500', 'F8780080'], keys: ['20', '78', '3032'] };
const PLACES = [20, -1, 1, 2, 3, 5, 40, 80];
/** An odd difference cannot hide in the padding of the original format. Those over 200 wrap, and so shorten. */
const LENGTH_ERRORS = [9, 247, 1, 101, 255, 239];
const INTO_THE_FRAME = 20;

/** A failed check keeps the frame's length, so a POS can find the next frame without a timeout. Other damage needs `all`. */
function damage(name: string, verdict: Verdict, about: string, ways: (keyboard: boolean) => Fault[][]): Row<Way> {
  const values = ({ faults: level, keyboard, stream }: Variety): Way[] => {
    const gap = level === 'all' || !stream ? 'recovery' : 'answer';
    const wanted = level === 'all' || (level && verdict === 'must not take');
    return wanted ? ways(keyboard).map((faults) => ({ faults, gap })) : [];
  };
  return [name, verdict, about, values];
}

const at = (type: Fault['type'], places: number[]) => (): Fault[][] => places.map((each) => [{ type, at: each }]);

export const DAMAGE = dimension<Way>('damage', { edit: (way) => way, deck: 'damage' }, [
  damage('wrong-lrc', 'must not take', 'a frame has a wrong LRC', () => [[{ type: 'wrong-lrc' }]]),
  damage('wrong-checksum', 'must not take', 'a frame has a wrong checksum', () => [[{ type: 'wrong-checksum' }]]),
  damage('flip', 'must not take', 'a bit of a frame is changed', () =>
    (['cipher', 'masked', 'hash', 'ksn'] as const).map((field, bit) => [{ type: 'flip', field, at: 5, bit: bit % 3 }]),
  ),
  damage('truncate', 'may refuse', 'a frame is cut short', at('truncate', PLACES)),
  damage('drop', 'may refuse', 'a byte of a frame is lost', at('drop', [...PLACES, 0])),
  damage('duplicate', 'may refuse', 'a byte of a frame is doubled', at('duplicate', [...PLACES, 0])),
  damage('wrong-length', 'may refuse', 'a frame has a wrong length', () => [
    [{ type: 'flip', field: 'length', at: -1, bit: 1 }],
    [{ type: 'wrong-length' }],
  ]),
  damage('wrong-track-length', 'may refuse', 'the track lengths do not add up, though the checks are right', () =>
    LENGTH_ERRORS.map((length, place) => [{ type: 'wrong-track-length', at: place % 3, length }]),
  ),
  damage('noise', 'may refuse', 'there is noise between frames', (keyboard) =>
    NOISES[keyboard ? 'keys' : 'line'].flatMap((bytes): Fault[][] => [
      [{ type: 'noise', bytes }],
      // The cut takes away the frame behind the noise.
      [
        { type: 'noise', bytes },
        { type: 'truncate', at: bytes.length / 2 },
      ],
    ]),
  ),
]);

/** The frame is held back until the POS sends a command, and so comes before that command's reply. */
export const CROSSING: Way = { faults: [{ type: 'delay', ms: MS.heldSwipe }], gap: 'recovery' };

function trouble(name: Trouble, about: string, ways: (variety: Variety) => Way[]): Row<Way> {
  return [name, 'must take', about, (variety) => (variety.troubles.includes(name) ? ways(variety) : [])];
}

const alone = (...mishaps: Mishap[]): Way => ({ unswiped: true, mishaps });
const afterSwipe = (mishap: Mishap): Way => ({ gap: 'none', mishaps: [mishap] });
const outages = (type: 'unplug' | 'power-cut'): Way[] => [
  alone({ type, gap: 'recovery' }),
  afterSwipe({ type, gap: 'recovery' }),
];

/** A POS sends its opening commands again only when the reader has been away. */
function onEachCommand(fault: Fault): (variety: Variety) => Way[] {
  const on = (commands: Iterable<string>, gap: Mishap['gap']): Mishap[] =>
    [...commands].sort().map((command) => ({ type: 'reply-fault', fault: { ...fault, command }, gap }));
  return ({ habits, troubles }) => [
    ...on(habits.routine, 'recovery').map(afterSwipe),
    ...on(troubles.includes('unplug') ? habits.opening : [], 'none').map((mishap) =>
      alone(mishap, { type: 'unplug', gap: 'recovery' }),
    ),
  ];
}

function commandWords({ mishaps: [first] = [] }: Way): string {
  return first?.type === 'reply-fault' ? `hex ${first.fault.command}` : '';
}

export const TROUBLE = dimension<Way>('trouble', { edit: (way) => way, detail: commandWords, deck: 'trouble' }, [
  trouble('nak', 'the reader refuses a command with NAK', onEachCommand({ type: 'nak' })),
  trouble('silence', 'the reader does not answer a command', onEachCommand({ type: 'silence' })),
  trouble('late-reply', 'a reply comes late', onEachCommand({ type: 'delay', ms: MS.lateReply })),
  trouble('swipe-before-reply', 'a swipe comes between a command and its reply', ({ habits }) =>
    habits.routine.size > 0 ? [CROSSING] : [],
  ),
  trouble('timeout', 'the authentication times out', ({ habits }) =>
    habits.authenticates ? [alone({ type: 'timeout', gap: 'recovery' })] : [],
  ),
  trouble('last-key', 'the reader uses its last key, and is injected again', ({ encrypts }) =>
    encrypts ? [{ lastKey: true }] : [],
  ),
  trouble('power-cut', 'the power is cut', () => [
    ...outages('power-cut'),
    { faults: [{ type: 'power-loss', at: INTO_THE_FRAME }], gap: 'recovery' },
  ]),
  trouble('unplug', 'the reader is unplugged and comes back', () => outages('unplug')),
]);
