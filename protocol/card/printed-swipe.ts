import { SecureMagError, within } from '../errors.ts';
import { quote } from '../text.ts';
import { type CardData, TRACK_KEYS } from './card.ts';
import { lrcCharacter, SEVEN_BIT, type TrackIndex } from './encoding.ts';
import { capacityOf, couldBeLrc, isErrorNotice, MASKED_TRACK, parseTrack } from './track-text.ts';

/** What may stand around tracks: space, control characters, and line ends as a log or a debugger spells them. */
const GAP = /^(?:[\s\0-\x1f]|\\[rn]|\\x?0[ad]|<(?:cr|lf|enter)>)*/i;
/** A line of a file that starts with `#`, unless it is a licence's track 3. */
const COMMENT = /^[ \t]*#[^?\r\n]*$/gm;
const QUOTED = /^(\s*)["'“‘](.*)["'”’]\s*$/s;

function withoutWrapping(text: string): string {
  return text.replace(COMMENT, '').replace(QUOTED, '$1$2');
}

/** Whether a text starts as a reader's clear output does. With `#` or `%YAML`, it could be a YAML file. */
export function isPrintedSwipe(text: string): boolean {
  return /^(%(?!YAML )|[;+])/.test(withoutWrapping(text).replace(GAP, ''));
}

function indexAfter(previous: number, track: string): TrackIndex {
  if (previous === 2 || !/^[%;+#]/.test(track)) {
    const fix = `Remove ${quote(track.trim())}, or give up to three tracks in order, each from its start sentinel to its "?".`;
    throw new SecureMagError('BAD_CARD', 'This is not a track of the card', track.startsWith('*') ? MASKED_TRACK : fix);
  }
  const usual = track.startsWith('%') ? 0 : track.startsWith(';') ? 1 : 2;
  return usual > previous ? usual : 2;
}

/**
 * An LRC character can look like a start sentinel, so it is taken for an LRC only before another track or the end. A
 * wrong one, left over from editing the track, is taken too, unless it could be the start of a licence's track 3.
 */
function startsWithLrc(rest: string, track: string): boolean {
  const possible =
    rest.startsWith(lrcCharacter(track)) || (couldBeLrc(rest.charAt(0), track) && !/^[%+#][+#]/.test(rest));
  return possible && /^([%;+#]|$)/.test(rest.slice(1).replace(GAP, ''));
}

/** A track ends at its first "?". If a later one could end a licence's track 3, the first was meant as data. */
function nextTrack(rest: string, index: TrackIndex): string {
  const whole = rest.slice(0, rest.lastIndexOf('?') + 1);
  const isLicence = index === 2 && /^(?:[%#]|\+[^?]*[^\d=?])/.test(whole) && !/\?.?\s*(%B|;)\d{6}/i.test(whole);
  const fits = whole.length <= capacityOf(index, SEVEN_BIT, whole);
  return isLicence && fits ? whole : (/^[^?]*\??/.exec(rest)?.[0] as string);
}

/** Tracks as a reader prints them: on one line, or each on its own. `placeOf` names a line in errors. */
export function parsePrintedSwipe(printed: string, placeOf: (line: number) => string): CardData {
  const card: CardData = {};
  let previous = -1;
  const lines = withoutWrapping(printed).split(/\r\n|[\r\n]/);
  for (const [number, line] of lines.entries()) {
    within(placeOf(number + 1), () => {
      for (let rest = line.replace(GAP, ''); rest !== ''; rest = rest.replace(GAP, '')) {
        const index = indexAfter(previous, rest);
        const track = nextTrack(rest, index);
        const parsed = isErrorNotice(track) ? undefined : (parseTrack(track, index) as string);
        card[TRACK_KEYS[index]] = parsed ?? track;
        previous = index;
        rest = rest.slice(track.length);
        if (parsed && startsWithLrc(rest, parsed)) rest = rest.slice(1);
      }
    });
  }
  return card;
}
