import { spacedHex } from '../../protocol/bytes.ts';
import { withoutKeys } from '../../protocol/parse/messages.ts';
import { shorten, visible } from '../../protocol/text.ts';
import { describeExchange } from './commands.ts';
import type { Entry } from './entries.ts';
import { TYPE_IT } from './fates.ts';
import type { Folded } from './folded-list.ts';
import type { Journal } from './journal.ts';
import type { SwipeEntry } from './swipe-entry.ts';
import { describeFate, type ReaderWarning } from './warnings.ts';

/** What the report needs to know of a reader's options. */
type Setup = { seed: number; clock: 'real' | 'manual' };

const LONGEST_LINE = 1800;
const INDENT = ' '.repeat(13);

function timeOfDay(time: number): string {
  return new Date(time - new Date(time).getTimezoneOffset() * 60_000).toISOString().slice(11, 23);
}

function hexLine(sender: string, bytes: Buffer | undefined): string[] {
  return bytes?.length ? [`  ${sender.padEnd(6)} → ${shorten(spacedHex(bytes), LONGEST_LINE)}`] : [];
}

function swipeLines(swipe: SwipeEntry): string[] {
  const { number, message, text, bytes, fate } = swipe;
  const title = `swipe: ${message}${fate === 'not-sent' ? '' : ` Swipe ${number} ${describeFate(swipe)}.`}`;
  return [title, ...(text ? [`  typed    ${shorten(visible(text), LONGEST_LINE)}`] : hexLine('reader', bytes))];
}

function linesOf(entry: Entry): string[] {
  if (entry.type === 'swipe') return swipeLines(entry);
  if (entry.type !== 'command')
    return [`${entry.type}: ${visible(entry.message)}`, ...hexLine('host', entry.bytes && withoutKeys(entry.bytes))];
  const fromPos = entry.source === 'pos';
  return [
    `${fromPos ? 'command' : "operator's command"}: ${describeExchange(entry)}`,
    ...hexLine(fromPos ? 'host' : 'test', withoutKeys(entry.framed)),
    ...hexLine('reader', entry.reply),
  ];
}

/** Entries in words, each after its local time of day. */
export function logLines(rows: readonly Folded<Entry>[]): string[] {
  return rows.flatMap(({ item, times, period, lastTime, skipped }, index) => {
    const [title, ...details] = linesOf(item);
    const endsGroup = times > 1 && rows[index + 1]?.period !== 0;
    const repeats = `(${period === 1 ? '' : 'the entries marked | in turn, '}${times} times, until ${timeOfDay(lastTime)})`;
    return [
      ...(skipped > 0 ? [`… ${skipped} entries are left out here`] : []),
      `${timeOfDay(item.time)} ${period === 1 ? '' : '| '}${title}`,
      ...[...details, ...(endsGroup ? [repeats] : [])].map((line) => INDENT + line),
    ];
  });
}

/** A test that waits for such output can only time out, while the swipe's result says that it was sent. */
function stallHints(stall: Journal['stall'], { clock }: Setup): string[] {
  if (!stall) return [];
  if (stall === 'held') return ['Output has not reached the POS, which is holding it back with flow control.'];
  if (clock === 'real')
    return ['Output has not reached the POS: it waits for a timer. If the test fakes timers, it must advance them.'];
  return [
    "Output has not reached the POS: it waits for reader.advanceClock(ms), since this reader's clock is manual.",
    "A stall or delay fault and real pacing take time. Advance the clock, or set the reader option clock to 'real'.",
  ];
}

/** Why a POS may have done nothing with a swipe that was sent. */
function swipeHints({ lastSwipe }: Journal): string[] {
  const { text, fate } = lastSwipe ?? {};
  if (fate === 'no-host') {
    const fix = text ? TYPE_IT : 'Wait for the state ready first.';
    return [`No POS was connected at the last swipe, so it reached nobody. ${fix}`];
  }
  if (!text || text.endsWith('\r')) return [];
  return [
    "The last swipe was typed with no Enter after it. If the POS waits for one, give the reader set: { postamble: '\\r' }.",
  ];
}

/** The text that a failed test prints: the likely causes, and then the log. `stall` is what output waits for now. */
export function trafficOf(journal: Journal, setup: Setup, warnings: ReaderWarning[], stall = journal.stall): string {
  const { seed } = setup;
  const log = logLines(journal.log.rows);
  const zone = /GMT\S+/.exec(new Date().toString())?.[0];
  return [
    ...stallHints(stall, setup),
    ...swipeHints(journal),
    ...[...journal.waits].map((why) => `The test was still waiting. ${why()}`),
    ...warnings.map(({ code, message }) => `Warning ${code}: ${message}`),
    `SecureMag traffic (seed ${seed}), with times in ${zone}. To repeat its random choices, set SECUREMAG_SEED=${seed}.`,
    ...(log.length > 0 ? log : ['There was none: no POS connected, and no card was swiped.']),
  ].join('\n');
}
