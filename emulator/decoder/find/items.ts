import { REPORT_HEADER } from '../../../protocol/parse/clear-report.ts';
import { type Found, PROOF } from '../../../protocol/parse/decoded.ts';
import { POS_START } from '../../../protocol/parse/pos-envelope.ts';
import { hasValidEnvelope } from '../../../protocol/parse/secure-frame.ts';
import { anyOf, matchAt, type Source } from '../../../protocol/parse/source.ts';
import { checkFound, type Readers, readAt } from '../../../protocol/parse/stream.ts';
import { readHeadless, readRepaired } from '../read/frame-damage.ts';
import { readLoggedReport } from '../read/logged-report.ts';
import { FIRST_LOGGED_TRACKS, readLoggedTracks } from '../read/logged-tracks.ts';

/** Input with this many damaged messages is not a reader's, and only valid swipes are looked for in the rest of it. */
export const MOST_PROBLEMS = 1000;

/** This many places that only look like a start count as one damaged message. Ordinary text has a few of them. */
const MISSES_PER_SUSPECT = 32;

const HEX = '[\\dA-Fa-f]';
const BINARY_FRAME = '\\x02(?!\\0\\0)[\\s\\S][\\0-\\x02]';
const TYPED_FRAME = `02${HEX}{2}0[0-5][08Cc]${HEX}{9}`;
/** A frame without its STX. A reader has always sampled some track, so the track status is at least 07. */
const HEADLESS_FRAME = `[\\s\\S][\\0-\\x02][\\0\\x01\\x03\\x04\\x80\\x81\\x83\\x84][\\x07-\\x3f]|2?${HEX}{2}0[0-5][08][0134](?!00)[0-3]${HEX}{7}`;
const STARTS_HEADLESS = new RegExp(HEADLESS_FRAME, 'y');
const SWIPES = [BINARY_FRAME, TYPED_FRAME, HEADLESS_FRAME, REPORT_HEADER, ...FIRST_LOGGED_TRACKS, POS_START];

/** Where something could start. A pattern passes over the rest many times faster than a loop would. */
const STARTS = {
  everything: anyOf('[\\x02\\x06\\x15-\\x18\\xfd]', ...SWIPES),
  /** Leaves out replies of one byte, which cannot be told from other data. */
  framed: anyOf('\\x06?\\x02[8-S][\\s\\S]{0,128}?\\x03|\\x06\\x02|[\\x15\\xfd]\\x02FF', ...SWIPES),
  valid: anyOf(
    `${BINARY_FRAME}[\\0-\\x04\\x80-\\x85\\xc0][\\x03-\\x7f]`,
    TYPED_FRAME,
    '%B\\d{12,19}\\^[ -$&->@-_]{6,64}\\?',
    ';\\d{12,19}=\\d{0,24}\\?',
  ),
};
const STARTS_VALID = new RegExp(STARTS.valid);
export type Sought = keyof typeof STARTS;

const IN_LOG: Readers = {
  report: readLoggedReport,
  frame: readRepaired,
  headless: (source, start) => (matchAt(STARTS_HEADLESS, source.text, start) ? readHeadless(source, start) : undefined),
  tracks: readLoggedTracks,
};

function readValidAt(source: Source, start: number): Found | undefined {
  const width = source.text[start] === '\x02' ? 1 : source.text[start] === '0' ? 2 : undefined;
  if (!width) return readLoggedTracks(source, start);
  return hasValidEnvelope(source.input, start, width) ? readRepaired(source, start, width) : undefined;
}

/** Whether an item counts towards `MOST_PROBLEMS`. A reader neither sends one status many times nor an empty track. */
function isSuspect({ item, start, end, proof }: Found, previous: Found | undefined): boolean {
  if (proof === PROOF.checked) return false;
  if (item.problem) return true;
  const follows = previous?.end === start && previous.item.kind !== item.kind;
  return proof === PROOF.doubtful && end - start <= (item.kind === 'swipe' ? 6 : 1) && !follows;
}

/** A doubtful item may be noise, and must not hide a valid swipe that starts within it. Gives where the search goes on. */
function positionAfter(source: Source, { start, end, proof }: Found): number {
  if (proof !== PROOF.doubtful || end - start < 2) return end;
  const starts = source.text.slice(start + 1, end + 100).matchAll(STARTS_VALID);
  const places = Array.from(starts, ({ index }) => start + 1 + index);
  return places.find((at) => at < end && readValidAt({ ...source, keys: undefined }, at)) ?? end;
}

/** Reads the messages in a source, and passes over what lies between them. `suspects` counts towards `MOST_PROBLEMS`. */
export function findItems(source: Source, sought: Sought, from = 0): { found: Found[]; suspects: number } {
  const found: Found[] = [];
  let suspects = 0;
  for (let position = from; ; ) {
    const validOnly = sought === 'valid' || suspects >= MOST_PROBLEMS;
    const starts = STARTS[validOnly ? 'valid' : sought];
    starts.lastIndex = position;
    const start = starts.exec(source.text)?.index;
    if (start === undefined) return { found, suspects };
    const next = validOnly ? readValidAt(source, start) : readAt(source, start, IN_LOG);
    suspects += next ? Number(isSuspect(next, found.at(-1))) : 1 / MISSES_PER_SUSPECT;
    position = Math.max(next ? (validOnly ? next.end : positionAfter(source, next)) : 0, start + 1);
    if (!next) continue;
    checkFound(next, found.at(-1));
    found.push(next);
  }
}
