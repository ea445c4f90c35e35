// What the manual says of a card, in code of its own, as in model.ts.

/** Sentinel to sentinel. A JIS II stripe is the second, between two 7F characters. */
export type Tracks = (string | undefined)[];

/** Manual 7.9.10, from the names of setting 13's values. */
export function selectionOf(name: string): { selected: boolean[]; required: boolean } {
  return {
    selected: ['1', '2', '3'].map((track) => name === 'any' || name.includes(track)),
    required: name !== 'any' && !name.includes('or'),
  };
}

/** Manual 8.2. */
export function isBankCard([one, two, three]: Tracks): boolean {
  const oneFits = !one || one.startsWith('%B');
  const twoFits = !two || (two.length >= 19 && /^;[^=]{12,19}=[^=]*$/.test(two));
  return Boolean(one || two) && oneFits && twoFits && !three?.startsWith('%');
}

export function isLicence([one, two, three]: Tracks): boolean {
  return `${one?.[0]}${two?.[0]}${three?.[0]}` === '%;%';
}

const NUMBERS = [/^%B(\d{12,19})\^/, /^;(\d{12,19})=/, /^;\d\d(\d{12,19})=/];

function numberOn(tracks: Tracks, index: number): string | undefined {
  return NUMBERS[index]?.exec(tracks[index] ?? '')?.[1];
}

/** Manual 10.3 and 10.4, with settings 84 and 86: a bit for each track that is encrypted, and each that can be read. */
export function protectionOf(tracks: Tracks, type: string, enhanced: boolean, force: number, masks: number) {
  const present = tracks.reduce((bits, track, index) => (track ? bits | (1 << index) : bits), 0);
  const bank = type === 'iso';
  if (type === 'raw') return { encrypted: present, readable: 0 };
  if (!enhanced) return { encrypted: bank ? present & 3 : 0, readable: present };
  const forced = (force & 7) | (bank && force & 8 ? 4 : 0);
  const kept = bank && force & 16 ? 3 | (numberOn(tracks, 2) ? 4 : 0) : 0;
  const encrypted = forced | kept | (bank ? 3 : 0);
  const masked = masks & (kept | (encrypted & ~forced));
  return { encrypted: present & encrypted, readable: present & (masked | ~encrypted) };
}

/**
 * Gives a test for whether an output shows the number of an encrypted track more often than the tracks that may leave
 * in clear hold it. Undefined where no output could prove that.
 */
export function leakTest(tracks: Tracks, encrypted: number, mask: string): ((output: string) => boolean) | undefined {
  const inClear = tracks.filter((_, index) => !(encrypted & (1 << index))).join(' ');
  const numbers = tracks
    .flatMap((_, index) => (encrypted & (1 << index) && numberOn(tracks, index)) || [])
    // A mask character that is a digit can spell the hidden ones.
    .filter((number) => [...number.slice(6, -4)].some((digit) => digit !== mask));
  if (numbers.length === 0) return undefined;
  return (output) => numbers.some((number) => output.split(number).length > inClear.split(number).length);
}
