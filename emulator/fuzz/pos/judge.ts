import { isRecord } from '../../../protocol/schema.ts';
import { closeWord } from '../../../protocol/spelling.ts';
import { quote, shorten } from '../../../protocol/text.ts';
import { FIELDS, type FieldName, type Truth } from './truth.ts';

export type Report = Record<string, unknown>;

const KEYS: readonly string[] = [...FIELDS, 'error'];
const MOST_UNKNOWN_KEYS = 20;
const HEX = /^[\da-f\s]+$/i;
const HEX_FIELD = /^(ksn|encrypted)/;

export function shown(value: unknown): string {
  const text = JSON.stringify(value ?? null, (_, each) => (each instanceof Error ? each.message : each));
  return shorten(text ?? String(value), 300);
}

export function parseReport(line: string): Report | undefined {
  try {
    const value: unknown = JSON.parse(line.trim());
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export function unknownKeys(report: Report): string[] {
  return Object.keys(report).filter((key) => !KEYS.includes(key));
}

/** Warns once of each key that is not known. */
export function keyWarner(warn: (message: string) => void): (report: Report) => void {
  const seen = new Set<string>();
  return (report) => {
    for (const key of unknownKeys(report)) {
      if (seen.has(key) || seen.size >= MOST_UNKNOWN_KEYS) continue;
      seen.add(key);
      const close = closeWord(key, KEYS);
      const hint = close ? `Did you mean "${close}"?` : `The keys are ${KEYS.join(', ')}.`;
      warn(`The report key ${quote(key)} is not known, so it is not checked. ${hint}`);
    }
  };
}

/** Takes out what makes no difference: the case and spacing of hex, a name's padding, and how a line ends. */
function normal(field: FieldName, value: unknown): unknown {
  const text = typeof value === 'number' && value !== 0 ? String(value) : value;
  if (typeof text !== 'string') return text || null;
  if (HEX_FIELD.test(field) || (field === 'frame' && HEX.test(text)))
    return text.replace(/\s/g, '').toUpperCase() || null;
  if (field === 'frame') return text.replace(/\r\n?/g, '\n').trimEnd() || null;
  return (field === 'name' || field === 'serial' ? text.replaceAll('\0', '').trim() : text) || null;
}

/** Compares reports with the truth. A program may leave fields out, but one that it has ever reported is expected. */
export class Judge {
  readonly reported = new Set<FieldName>();

  note(report: Report): void {
    for (const field of FIELDS) if (report[field] !== undefined) this.reported.add(field);
  }

  /** The first field that is wrong, in words. */
  mistake(report: Report, truth: Truth): string | undefined {
    for (const field of FIELDS) {
      const right = this.reported.has(field) ? truth[field] : undefined;
      const given = right && normal(field, report[field]);
      if (!right || right.some((each) => normal(field, each) === given)) continue;
      // A frame is shown in the form that the program uses: hex comes first, and then text.
      const wanted = right[field === 'frame' && !HEX.test(String(given ?? 0)) ? 1 : 0];
      return `${field} is ${shown(report[field] || null)}, and should be ${shown(wanted)}`;
    }
    return undefined;
  }
}
