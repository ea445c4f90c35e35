import { SecureMagError } from '../errors.ts';
import { quote } from '../text.ts';
import { type Encoding, FIVE_BIT, JIS_SENTINEL, lrcCharacter, SEVEN_BIT, type TrackIndex } from './encoding.ts';

const ALPHABETS = {
  digits: {
    illegal: /[^0-9:<=>]/u,
    fix: 'A 5-bit track holds the digits and : < = >. Start it with % to make it a 7-bit track.',
  },
  letters: {
    illegal: /[^ -$&->@-_]/u,
    fix: 'A 7-bit track holds the letters A to Z, digits, the space and ASCII punctuation up to _, but not % or ?.',
  },
  // The security fields on a licence's track 3 may hold any character, even the start sentinel.
  licence: {
    illegal: /[^ ->@-_]/u,
    fix: 'A 7-bit track 3 holds the letters A to Z, digits, the space and ASCII punctuation up to _, but not ?.',
  },
};
export const MASKED_TRACK =
  'This looks like a masked track, and the hidden digits cannot be recovered. Use a test card.';

/** Characters that fit on a track with this data, counting both sentinels and the LRC (ISO 7813, ISO 4909). */
export function capacityOf(index: TrackIndex, encoding: Encoding, data: string): number {
  if (encoding === FIVE_BIT) return index === 1 ? 40 : 107;
  // AAMVA puts three more on tracks 1 and 3 than ISO allows a bank card.
  return index === 1 || (index === 0 && /^B\d/.test(data)) ? 79 : 82;
}

/** Many readers print track 3's start sentinel as `+`, or on a licence as `#`, and people paste that. */
function markedEncoding(text: string, index: TrackIndex): Encoding | undefined {
  const first = text.charAt(0);
  if (first === SEVEN_BIT.startSentinel || (first === '#' && index === 2)) return SEVEN_BIT;
  if (first === '+' && index === 2) return /^.[^?]*[^0-9:<=>?]/.test(text) ? SEVEN_BIT : FIVE_BIT;
  return first === FIVE_BIT.startSentinel ? FIVE_BIT : undefined;
}

/** `%E?`, `;E?` or `+E?`: what a reader prints for a track that it could not decode. */
export function isErrorNotice(typed: string): boolean {
  return /^\s*[%;+#]E\?\s*$/i.test(typed);
}

/** A stripe has no small letters. Letters outside ASCII are left to be refused as they were typed. */
export function capitals(text: string): string {
  return text.replace(/[a-z]+/g, (letters) => letters.toUpperCase());
}

/** Whether a character after a track could be an LRC, right or stale. After a masked track, `*` is part of the mask. */
export function couldBeLrc(character: string, track: string): boolean {
  return /^[ -~]$/.test(character) && (character !== '*' || !track.includes('****') || lrcCharacter(track) === '*');
}

function refusal(index: TrackIndex, position: number, cause: string, fix: string): SecureMagError {
  return new SecureMagError('BAD_CARD', `Track ${index + 1}, position ${position}: ${cause}`, fix);
}

/** One character after the end sentinel is an LRC. It may be stale, as when a test number was put in, and is ignored. */
function checkEnding(text: string, end: number, index: TrackIndex): void {
  const trailing = text.slice(end + 1);
  if (couldBeLrc(trailing, text.slice(0, end + 1))) return;
  const last = text.lastIndexOf('?');
  const follows = (fix: string): SecureMagError =>
    refusal(index, end + 2, `${quote(trailing)} follows the end sentinel`, fix);
  if (last === end)
    throw follows(trailing === '*' ? MASKED_TRACK : `Remove ${quote(trailing)}. The LRC is worked out for you.`);
  if (index < 2 && /^.?\s*[%;+#]/.test(trailing))
    throw follows('To give several tracks at once, give the whole swipe as the card.');
  const places = [...text.slice(0, last).matchAll(/\?/g)].map((found) => found.index + 1);
  const fix = `Remove the "?" at position ${places.join(' and ')}, or put another character there. Keep the last "?".`;
  throw refusal(index, end + 1, 'a stripe cannot hold "?" in its data, because that ends the track', fix);
}

/** Checks a track as a person typed it, and returns it from sentinel to sentinel. Blank gives null. */
export function parseTrack(typed: string, index: TrackIndex): string | null {
  const text = typed.trim();
  if (text === '') return null;
  const marked = markedEncoding(text, index);
  const encoding = marked ?? (index === 0 ? SEVEN_BIT : FIVE_BIT);
  const start = marked ? 1 : 0;
  const end = text.search(/\?|$/);
  const data = encoding === SEVEN_BIT ? capitals(text.slice(start, end)) : text.slice(start, end);

  const alphabet = encoding === FIVE_BIT ? ALPHABETS.digits : index === 2 ? ALPHABETS.licence : ALPHABETS.letters;
  const illegal = alphabet.illegal.exec(data);
  if (illegal) {
    const fix = data.includes('****') ? MASKED_TRACK : alphabet.fix;
    throw refusal(index, start + illegal.index + 1, `${quote(illegal[0])} cannot be encoded`, fix);
  }
  const capacity = capacityOf(index, encoding, data);
  const room = capacity - 3;
  if (data.length > room) {
    const cause = `the track is too long, with ${data.length} data characters where ${room} fit`;
    const fix = `Shorten it. This track holds ${capacity} characters with its sentinels and LRC.`;
    throw refusal(index, start + room + 1, cause, fix);
  }
  if (end < text.length - 1) checkEnding(text, end, index);
  return encoding.startSentinel + data + encoding.endSentinel;
}

const JIS_CHARACTERS = 69;

/** Checks a JIS II stripe as a person typed it. Its sentinels cannot be typed, so spaces at its ends are data. */
export function parseJis(typed: string): string | null {
  const data = typed.replace(/^[\r\n\x7f]+|[\r\n\x7f]+$/g, '');
  if (data.trim() === '') return null;
  const illegal = /[^ -~]/u.exec(data);
  if (illegal) {
    const cause = `The JIS II stripe, position ${illegal.index + 1}: ${quote(illegal[0])} cannot be encoded`;
    throw new SecureMagError('BAD_CARD', cause, 'Use ASCII letters, digits, spaces and punctuation.');
  }
  if (data.length > JIS_CHARACTERS) {
    const cause = `The JIS II stripe is too long, with ${data.length} characters where ${JIS_CHARACTERS} fit`;
    throw new SecureMagError('BAD_CARD', cause, 'Shorten it.');
  }
  return JIS_SENTINEL + data + JIS_SENTINEL;
}
