import { passesLuhn } from '../../../protocol/parse/card.ts';
import type { Problem } from '../../../protocol/parse/decoded.ts';
import { anyOf } from '../../../protocol/parse/source.ts';
import { replaced, type View } from './view.ts';

// Without Shift, a US keyboard gives 5 for %, 6 for ^, / for ?, 8 for * and 4 for $. A card holds those characters
// too, so no table can undo this: the place of each in the track has to tell. Any number of keys may have kept Shift.

export const LOST_SHIFT: Problem = {
  code: 'lost-shift',
  message: 'Keys arrived without Shift, as they can over a remote desktop, so % ^ ? became 5 6 /.',
};
const PUT_BACK = "They were put back in each track that is a bank card's or holds only digits.";

const BANK_TRACK_1 = /[%5][Bb]\d[\d ]{11,21}[\^6][ -$&-:<>@-~]{0,40}?[\^6][\d^][\dA-Za-z ^]{3,50}[?/](?![A-Za-z]{2})/;
const TRACK_2 = /;\d{6,}=[\d=]{0,90}\/|;\d{5,104}\/(?![\w/]{2})/;
const TRACKS = anyOf(BANK_TRACK_1, TRACK_2);
/** Each of those has one of these, and looking for them is much faster. */
const SIGN = /[\d ^6]\/(?![a-z]{2}|\d{1,4}[/ ])|5[Bb]\d{12}|%[Bb][\d ]{12,22}6[A-Za-z /]|6\d{7}[\dA-Z ]*\?/;

function placesOf(text: string, from: number, to: number): number[] {
  return Array.from(text.slice(from, to).matchAll(/[\^6]/g), ({ index }) => from + index);
}

/** Where the number ends: at a ^, or at the 6 that leaves track 2's number, or else a valid one. */
function numberEnd(track: string, all: string): number {
  const digitsEnd = 2 + track.slice(2).search(/[^\d ]/);
  if (track[digitsEnd] === '^' && (digitsEnd <= 21 || track.lastIndexOf('^') > digitsEnd)) return digitsEnd;
  const places = placesOf(track, 14, Math.min(digitsEnd, 24));
  const numberTo = (place: number): string => track.slice(2, place).replaceAll(' ', '');
  const known = places.find((place) => all.includes(`;${numberTo(place)}=`));
  return known ?? places.findLast((place) => passesLuhn(numberTo(place))) ?? (places.at(-1) as number);
}

function restoredBankTrack(track: string, all: string): string {
  const first = numberEnd(track, all);
  const places = placesOf(track, first + 1, track.length);
  const datesAt = (place: number): string => /^\d\d(?:0[1-9]|1[0-2])\d{3}/.exec(track.slice(place + 1))?.[0] ?? '';
  const dated = places.filter(datesAt);
  const second =
    places.find((place) => track[place] === '^') ??
    dated.find((place) => all.includes(`=${datesAt(place)}`)) ??
    dated[0];
  if (second === undefined) return track;
  return `%B${track.slice(2, first)}^${track.slice(first + 1, second)}^${track.slice(second + 1, -1)}?`;
}

/** A clear track with its Shift put back. `all` is the text around it. */
function withShift(track: string, all: string): string {
  const restored = /^.[Bb]\d[\d ]{11,21}[\^6]/.test(track) ? restoredBankTrack(track, all) : `${track.slice(0, -1)}?`;
  // Small letters alone are Caps Lock.
  return restored.toUpperCase() === track.toUpperCase() ? track : restored.toUpperCase();
}

/** The text with Shift put back in its clear tracks, if any of them lost it. */
export function shiftRestored(view: View): View | undefined {
  if (!SIGN.test(view.text)) return undefined;
  const restored = replaced(view, TRACKS, (track) => withShift(track, view.text));
  const problem = { ...LOST_SHIFT, message: `${LOST_SHIFT.message} ${PUT_BACK}` };
  return restored.text === view.text ? undefined : { ...restored, problem };
}
