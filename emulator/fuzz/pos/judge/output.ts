// Sorts what a POS prints into reports and its log.
import { attempt } from '../../../../protocol/attempt.ts';
import { isRecord } from '../../../../protocol/input.ts';
import { closeWord } from '../../../../protocol/spelling.ts';
import { quote, shorten } from '../../../../protocol/text.ts';
import type { Setup } from '../setup.ts';
import type { Report } from './judge.ts';
import { FIELDS } from './truth.ts';

const KEYS: readonly string[] = [...FIELDS, 'error'];
/** Keys by which the lines of pino, bunyan, winston, structlog, Serilog, slog and their like are known. */
const LOGGER_KEY = /^(@?(level|lvl|msg|message|severity)|(log.?)?level(name)?|log|logger|event|@[lm]t?)$/i;
/** Keys of a report that a logger uses too. */
const SHARED_KEYS = ['name', 'error'];
const MOST_UNKNOWN_KEYS = 20;
const KEPT = { lines: 30, characters: 1000 };

/** Undefined unless the text is one JSON object. */
export function parseReport(text: string): Report | undefined {
  // A card number may be a JSON number, which has more digits than JavaScript keeps.
  const exact = text.trim().replace(/("pan"\s*:\s*)(\d+)(?=\s*[,}])/, '$1"$2"');
  const value: unknown = attempt(() => JSON.parse(exact));
  return isRecord(value) ? value : undefined;
}

/**
 * The object on a line, or after the prefix if there is one. If the prefix is a key in a larger object, as in
 * {"report":{…},"t":1}, it reads up to the first "}". With `anywhere`, it may follow a time stamp or other text.
 */
function reportIn(line: string, prefix: string | undefined, anywhere = false): Report | undefined {
  if (prefix === undefined) return parseReport(anywhere ? line.slice(Math.max(line.indexOf('{'), 0)) : line);
  const rest = line.includes(prefix) ? line.slice(line.indexOf(prefix) + prefix.length) : '';
  return parseReport(rest) ?? parseReport(rest.slice(0, rest.indexOf('}') + 1));
}

/** The word that stands before the reports in this log, if any does. */
export function prefixIn(log: string): string | undefined {
  const words = [...log.matchAll(/([^\s{,]+)\s*(?=\{)/g)].map(([, word]) => word as string);
  const isPrefix = (word: string): boolean =>
    log.split('\n').some((line) => FIELDS.some((field) => field !== 'name' && reportIn(line, word)?.[field]));
  return words.find(isPrefix);
}

/** Whether a line shows a whole card number: plain, in groups, or as the hex of its digits. */
export function showsNumber(line: string, pans: readonly string[]): boolean {
  const joined = line.replace(/(?<=\d)[ :-](?=\d)/g, '');
  return pans.some((pan) => joined.includes(pan) || joined.includes(pan.replace(/\d/g, '3$&')));
}

/** The end of a log, in which lines that differ only in their numbers, such as a time stamp, count as one. */
export class FoldedLog {
  readonly #lines = new Map<string, { line: string; times: number }>();

  get text(): string {
    return [...this.#lines.values()]
      .map(({ line, times }) => (times > 1 ? `${line}\n  (the last of ${times} lines like it)` : line))
      .join('\n');
  }

  add(whole: string): void {
    const line = shorten(whole, KEPT.characters);
    const shape = line.replace(/\d+/g, '0');
    const times = (this.#lines.get(shape)?.times ?? 0) + 1;
    this.#lines.delete(shape);
    this.#lines.set(shape, { line, times });
    if (this.#lines.size > KEPT.lines) this.#lines.delete(this.#lines.keys().next().value as string);
  }
}

/** Tells a POS's reports from its log, over all its starts. */
export class OutputSorter {
  /** How it has given its reports so far. Some programs report through their logger, and others only log the same fields. */
  #reports: 'none' | 'through its logger' | 'on their own' = 'none';
  /** It has printed JSON that is neither a logger's line nor a report. */
  sawStrays = false;
  readonly #unknown = new Set<string>();

  /** We are taking logger lines for reports. A later report without logger keys would show that they were only its log. */
  get unsure(): boolean {
    return this.#reports === 'through its logger';
  }

  /** `stray` is an object with no known key. */
  classify(given: object | string, { reportPrefix: prefix, host, warn }: Setup): Report | 'log' | 'stray' {
    const report = typeof given === 'string' ? reportIn(given, prefix, host.reportsInLog) : ({ ...given } as Report);
    if (!report) return 'log';
    const keys = Object.keys(report);
    const known = keys.filter((key) => KEYS.includes(key));
    const hasCard = known.some((key) => !SHARED_KEYS.includes(key));
    const logged = prefix === undefined && keys.some((key) => LOGGER_KEY.test(key));
    const refusal = known.includes('error') && keys.every((key) => key === 'message' || !LOGGER_KEY.test(key));
    if (logged && !refusal && (this.#reports === 'on their own' || !hasCard)) return 'log';
    if (hasCard && !refusal) this.#reports = logged ? 'through its logger' : 'on their own';
    for (const key of keys) if (!known.includes(key) && !LOGGER_KEY.test(key)) this.#warnOf(key, warn);
    this.sawStrays ||= known.length === 0;
    return known.length > 0 || keys.length === 0 ? report : 'stray';
  }

  #warnOf(key: string, warn: Setup['warn']): void {
    if (this.#unknown.has(key) || this.#unknown.size >= MOST_UNKNOWN_KEYS) return;
    this.#unknown.add(key);
    const close = closeWord(key, KEYS);
    const hint = close ? `Did you mean "${close}"?` : `The keys are ${KEYS.join(', ')}.`;
    warn(`The report key ${quote(key)} is not known, so it is not checked. ${hint}`);
  }
}
