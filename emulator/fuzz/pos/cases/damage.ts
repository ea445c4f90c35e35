// The rows of the table that --faults adds.

import type { Fault } from '../../../faults/fault-options.ts';
import type { Setup } from '../setup.ts';
import type { Draft } from './draft.ts';
import { dimension, type Row, type Verdict } from './hard-case.ts';

type Edit = Partial<Draft>;

const NOISES = { line: ['02FF01', '00', 'FF', '02', '03', '0D0A', '020500', 'F8780080'], keys: ['20', '78', '3032'] };
const PLACES = [20, -1, 1, 2, 3, 5, 40, 80];
/** What is added to a track's length. Each is odd, so that it cannot hide in padding. Those over 200 wrap round and shorten it. */
const LENGTH_ERRORS = [9, 247, 1, 101, 255, 239];

/** A failed check keeps the frame's length, so a POS can find the next frame without a timeout. Other damage needs `all`. */
function damage(name: string, verdict: Verdict, about: string, ways: (keyboard: boolean) => Fault[][]): Row<Edit> {
  const values = ({ faults: asked, keyboard, stream }: Setup): Edit[] => {
    const next = asked === 'all' || !stream ? 'recovery' : 'answer';
    const wanted = asked === 'all' || (asked && verdict === 'must not take');
    return wanted ? ways(keyboard).map((faults) => ({ faults, next })) : [];
  };
  return [name, verdict, about, values];
}

const at = (type: Fault['type'], places: number[]) => (): Fault[][] => places.map((each) => [{ type, at: each }]);
/** The message is cut where the noise ends, so that only the noise is sent. */
const noiseAlone = (bytes: string): Fault[] => [
  { type: 'noise', bytes },
  { type: 'truncate', at: bytes.length / 2 },
];

export const DAMAGE = dimension<Edit>('damage', { edit: (edit) => edit, group: 'damage' }, [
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
    NOISES[keyboard ? 'keys' : 'line'].flatMap((bytes) => [[{ type: 'noise', bytes }], noiseAlone(bytes)]),
  ),
]);
