import { passesLuhn } from '../../../protocol/parse/card.ts';
import type { Problem } from '../../../protocol/parse/decoded.ts';
import { replaced, type View } from './view.ts';

// Without Shift, a US keyboard gives 5 for %, 6 for ^, / for ?, 8 for * and 4 for $. A card holds those characters
// too, so no table can undo this: the place of each in the track has to tell. Any number of keys may have kept Shift.

export const LOST_SHIFT: Problem = {
  code: 'lost-shift',
  message:
    'Keys arrived without Shift, as they can over a remote desktop, so % ^ ? became 5 6 /. They were put back by their places, which is a guess where the card is not a bank card.',
};

const BANK_TRACK_1 = /[%5][Bb]\d[\d ]{11,21}[\^6][ -$&-:<>@-~]{0,40}?[\^6][\d^][\dA-Za-z ^]{3,50}[?/](?![A-Za-z]{2})/;
/** Only the track 2 that follows shows it to be a track. */
const OTHER_TRACK_1 = /(?<![\w/%])[%5][A-Za-z\d][ -$&-:<>@-~]{2,78}\/(?=.?\s{0,2};\d{4}[\d=]{0,36}[?/])/;
const TRACK_2 = /;\d{6,}=[\d=]{0,90}\/|;\d{5,104}\/(?![\w/]{2})/;
const TRACK_3 = /(?<=;[\d=]{5,38}\/.?\s{0,2})[=53](?![Bb]\d{6})[ -.0-:<-~]{4,104}\/(?![\w/]{2})/;
const TRACKS = new RegExp([BANK_TRACK_1, OTHER_TRACK_1, TRACK_2, TRACK_3].map(({ source }) => source).join('|'), 'g');
/** Each of those has one of these, and looking for them is much faster. */
const SIGN = /[\d ^6]\/(?![a-z]{2}|\d{1,4}[/ ])|5[Bb]\d{12}|%[Bb][\d ]{12,22}6[A-Za-z /]|6\d{7}[\dA-Z ]*\?/;
const SHIFTED: Record<string, string> = { 5: '%', 3: '#', '=': '+' };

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

/** Beside letters, a 6 or a 4 is taken for the separator of a field or of a name. */
function restoredOtherTrack(track: string): string {
  const data = track
    .slice(1, -1)
    .replace(/(?<=[a-z])6/g, '^')
    .replace(/(?<=[a-z])4(?=[a-z])/g, '$');
  return `${SHIFTED[track.charAt(0)] ?? track.charAt(0)}${data}?`;
}

/** A clear track with its Shift put back. `all` is the text around it. */
function withShift(track: string, all: string): string {
  const restored = /^.[Bb]\d[\d ]{11,21}[\^6]/.test(track) ? restoredBankTrack(track, all) : restoredOtherTrack(track);
  // Small letters alone are Caps Lock.
  return restored.toUpperCase() === track.toUpperCase() ? track : restored.toUpperCase();
}

/** The text with Shift put back in its clear tracks, if any of them lost it. */
export function shiftRestored(view: View): View | undefined {
  if (!SIGN.test(view.text)) return undefined;
  const restored = replaced(view, TRACKS, (track) => withShift(track, view.text));
  return restored.text === view.text ? undefined : { ...restored, problem: LOST_SHIFT };
}

const MASKED_TRACK = /^(;|[%5][*8])([\d*]{12,22})(=|[\^6].*?[\^6])(\d{4})??([*8]+)[?/]([*8]?)$/;

/** A frame's readable track with its Shift put back, if the mask leaves this many digits at the start and the end. */
export function maskWithShift(track: string, first: number, last: number): string {
  const [, start, number = '', middle = '', expiry = '', hidden = '', lrc = ''] = MASKED_TRACK.exec(track) ?? [];
  if (!start) return track.replace(/^.+\/(?=.?$)/, (clear) => withShift(clear, ''));
  const stars = (text: string): string => '*'.repeat(text.length);
  const shown =
    number.slice(0, first) + stars(number.slice(first, number.length - last)) + number.slice(number.length - last);
  const [head, name] = start === ';' ? [';', '='] : ['%*', `^${middle.slice(1, -1).toUpperCase()}^`];
  return `${head}${shown}${name}${expiry}${stars(hidden)}?${stars(lrc)}`;
}
