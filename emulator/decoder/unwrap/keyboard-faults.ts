import type { Problem } from '../../../protocol/parse/decoded.ts';
import { READER_LAYOUTS } from '../../../protocol/settings/table.ts';
import { DEAD_KEYS, LAYOUT_NAMES, type LayoutName, layoutNamed, symbolOf } from '../../../protocol/wire/layouts.ts';
import { CAPS_LOCK } from '../read/frame-damage.ts';
import { replaced, type View } from './view.ts';

/** A way in which a host turns a reader's keys into the wrong text. */
export interface KeyboardFault {
  problem: Problem;
  /** What each character of a swipe arrives as. */
  arrives: Map<string, string>;
  /** The accents that wait for a letter on the host. */
  deadKeys: string[];
  /** The reverse, and a pattern for what it changes. It is worked out when it is first needed. */
  reverse?: { meant: Map<string, string>; pattern: RegExp };
  /** The host's layout, unless any would do. */
  host?: LayoutName;
}

const TRACK_CHARACTERS = Array.from({ length: 64 }, (_, index) => String.fromCharCode(0x20 + index));
/** Setting 5D can make a frame's hex small. Where two keys arrive alike the earlier counts, and names have apostrophes. */
const TYPED_CHARACTERS = ["'", ...TRACK_CHARACTERS, ...'abcdef'];
const ACCENTS = Object.keys(DEAD_KEYS);

function arrival(typed: string, reader: LayoutName, host: LayoutName, capsLock: boolean): string {
  const place = layoutNamed(reader).placements.get(typed);
  const levels = place && layoutNamed(host).levels.get(place.usage);
  if (!place || !levels) return '';
  const symbol = symbolOf(levels, place.modifiers, capsLock) ?? '';
  // A reader follows a dead key with a space, which shows unless the host's key is dead too.
  return DEAD_KEYS[symbol] ?? (place.dead ? `${symbol} ` : symbol);
}

/** On Linux, a dead ^ also raises a digit. */
function joinedWith(accent: string, key: string): string {
  return (DEAD_KEYS[accent] === '^' && '⁰¹²³⁴⁵⁶⁷⁸⁹'[Number(key)]) || (key + accent).normalize();
}

function reverseOf({ arrives, deadKeys }: KeyboardFault): Required<KeyboardFault>['reverse'] {
  const meant = new Map([...arrives].reverse().flatMap(([typed, text]) => (text ? [[text, typed] as const] : [])));
  // A dead key on the host joins the letter after it.
  for (const accent of deadKeys) {
    const mark = meant.get(DEAD_KEYS[accent] as string);
    for (const letter of mark ? 'AEIOUYCNaeiouycn0123456789' : '') {
      const composed = joinedWith(accent, letter);
      if (composed.length === 1 && !meant.has(composed)) meant.set(composed, mark + (meant.get(letter) ?? letter));
    }
  }
  const changed = [...meant.keys()].filter((text) => meant.get(text) !== text);
  const quoted = changed.sort((left, right) => right.length - left.length).map((text) => text.replace(/\W/g, '\\$&'));
  return { meant, pattern: new RegExp(quoted.join('|') || '(?!)', 'g') };
}

function layoutFault(reader: LayoutName, host: LayoutName, capsLock: boolean): KeyboardFault {
  const message =
    `The host's keyboard layout is not the reader's${capsLock ? ', and Caps Lock was on' : ''}. ` +
    `The swipe was read back as typed for "${reader}" on a host with "${host}".`;
  const arrives = new Map(TYPED_CHARACTERS.map((typed) => [typed, arrival(typed, reader, host, capsLock)]));
  const loss = arrives.get('^') === '' ? ' That host has no key for the ^ of track 1, so the track is lost.' : '';
  const symbols = [...layoutNamed(host).levels.values()].flat();
  const deadKeys = ACCENTS.filter((accent) => symbols.includes(accent));
  return { problem: { code: 'wrong-keyboard-layout', message: message + loss }, arrives, deadKeys, host };
}

const DEAD_KEY: Problem = {
  code: 'wrong-keyboard-layout',
  message: "A dead key of the host's layout, such as the ^ of US International, joined the key after it.",
};

let allFaults: KeyboardFault[] | undefined;

/** Likeliest first: readers leave the factory typing for a US keyboard. */
export function keyboardFaultsOn(host: LayoutName | undefined): KeyboardFault[] {
  const changing = (change: (typed: string) => string): Map<string, string> =>
    new Map(TRACK_CHARACTERS.map((typed) => [typed, change(typed)]));
  allFaults ??= [
    { problem: CAPS_LOCK, arrives: changing((typed) => typed.toLowerCase()), deadKeys: [] },
    { problem: DEAD_KEY, arrives: changing((typed) => typed), deadKeys: ACCENTS },
    ...READER_LAYOUTS.flatMap((reader) =>
      [false, true].flatMap((capsLock) =>
        LAYOUT_NAMES.filter((other) => other !== reader).map((other) => layoutFault(reader, other, capsLock)),
      ),
    ),
  ];
  return allFaults.filter((fault) => !host || (fault.host ?? host) === host);
}

/** The text as the reader meant it, if it has a track's sentinels or a frame's start as this fault would leave them. */
export function undone(view: View, fault: KeyboardFault): View | undefined {
  const { problem, arrives } = fault;
  const has = (typed: string): boolean => {
    const text = [...typed].map((each) => arrives.get(each)).join('');
    return text !== '' && view.text.includes(text);
  };
  if (!(has('?') && (has('%') || has(';'))) && !(arrives.get('0') !== '0' && has('02'))) return undefined;
  fault.reverse ??= reverseOf(fault);
  const { meant, pattern } = fault.reverse;
  return { ...replaced(view, pattern, (found) => meant.get(found) as string), problem };
}
