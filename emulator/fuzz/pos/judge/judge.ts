import { shorten } from '../../../../protocol/text.ts';
import { FIELDS, type FieldName, type Truth } from './truth.ts';

export type Report = Record<string, unknown>;

const HEX = /^[\da-f\s]+$/i;
const HEX_FIELD = /^(ksn|encrypted)/;

export function shown(value: unknown): string {
  const text = JSON.stringify(value ?? null, (_, each) => (each instanceof Error ? each.message : each));
  return shorten(text ?? String(value), 300);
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

/** Compares reports with the truth. A POS may leave fields out, but one that it has ever reported is expected. */
export class Judge {
  readonly reported = new Set<FieldName>();
  readonly #ignored: ReadonlySet<string>;

  constructor(ignored: ReadonlySet<string> = new Set()) {
    this.#ignored = ignored;
  }

  note(report: Report): void {
    for (const field of FIELDS) if (report[field] !== undefined && !this.#ignored.has(field)) this.reported.add(field);
  }

  /** The first field that is wrong. */
  mistake(report: Report, truth: Truth): { field: FieldName; message: string } | undefined {
    for (const field of FIELDS) {
      const right = this.reported.has(field) ? truth[field] : undefined;
      const given = right && normal(field, report[field]);
      const isRight = (value: unknown): unknown => right?.some((each) => normal(field, each) === normal(field, value));
      const values = field === 'track' && Array.isArray(given) ? (given.length > 0 ? given : [null]) : [report[field]];
      if (!right || values.every(isRight)) continue;
      // A frame is shown in the form that the POS uses: hex comes first, and then text.
      const wanted = right[field === 'frame' && !HEX.test(String(given ?? 0)) ? 1 : 0];
      return { field, message: `${field} is ${shown(report[field] || null)}, and should be ${shown(wanted)}` };
    }
    return undefined;
  }
}
