import { SecureMagError } from '../errors.ts';
import { quote } from '../text.ts';
import {
  capacityOf,
  END_SENTINEL,
  type Encoding,
  FIVE_BIT,
  lrcCharacter,
  SEVEN_BIT,
  type TrackIndex,
  usualEncoding,
} from './encoding.ts';

const ILLEGAL = { 5: /[^0-9:<=>]/u, 7: /[^ -$&->@-_]/u };
const LEGAL_CHARACTERS = {
  5: 'A 5-bit track holds the digits and : < = >. Start it with % to make it a 7-bit track.',
  7: 'A 7-bit track holds capital letters, digits, the space and ASCII punctuation up to _, but not % or ?.',
};

function markedEncoding(first: string, index: TrackIndex): Encoding | undefined {
  if (first === SEVEN_BIT.startSentinel) return SEVEN_BIT;
  // Many readers print track 3's start sentinel as a plus sign, and people paste that.
  return first === FIVE_BIT.startSentinel || (first === '+' && index === 2) ? FIVE_BIT : undefined;
}

/** Checks a track as a person typed it, and returns it from sentinel to sentinel. Blank gives null. */
export function parseTrack(typed: string, index: TrackIndex): string | null {
  const text = typed.trim();
  if (text === '') return null;
  const refuse = (position: number, cause: string, fix: string): never => {
    throw new SecureMagError('BAD_CARD', `Track ${index + 1}, position ${position}: ${cause}`, fix);
  };

  const marked = markedEncoding(text.charAt(0), index);
  const encoding = marked ?? usualEncoding(index);
  const start = marked ? 1 : 0;
  const end = text.includes(END_SENTINEL) ? text.indexOf(END_SENTINEL) : text.length;
  const data = text.slice(start, end);

  const illegal = ILLEGAL[encoding.bits].exec(data);
  if (illegal) {
    refuse(start + illegal.index + 1, `${quote(illegal[0])} cannot be encoded`, LEGAL_CHARACTERS[encoding.bits]);
  }
  const capacity = capacityOf(index, encoding);
  const room = capacity - 3;
  if (data.length > room) {
    refuse(
      start + room + 1,
      `the track is too long, with ${data.length} data characters where ${room} fit`,
      `Shorten it. This track holds ${capacity} characters with its sentinels and LRC.`,
    );
  }
  const track = encoding.startSentinel + data + END_SENTINEL;
  const trailing = text.slice(end + 1);
  if (trailing !== '' && trailing !== lrcCharacter(track)) {
    refuse(
      end + 2,
      `${quote(trailing)} follows the end sentinel and is not the track's LRC`,
      'End the track at its "?". The LRC is worked out for you.',
    );
  }
  return track;
}
